"""The words and units by which a heading tells what its column holds.

Words are in lower case and without accents. They cover English, German, Dutch, French, Spanish,
Portuguese, Italian, the Nordic languages, Polish, Turkish, Greek, Russian, Chinese, Japanese and
Korean. Short ones that could be a station's code are left out, or need company.
"""

import re
import unicodedata

from bayeswind.data.readers.cells import plain

_WIND = "wind|vent|viento|vento|vind|tuuli|tuulen|wiatru?|ruzgar|ανεμου|ветер|ветра"


def _words(spelt: str, within: str = "") -> re.Pattern[str]:
    """Match any of the words, alone or joined to "wind"; or any of `within`, anywhere."""
    joined = f"(?:{_WIND}|ws|speed|spd|windspeed)?"
    whole = rf"\b{joined}(?:{'|'.join(spelt.split())}){joined}\b"
    return re.compile("|".join([whole, *within.split()]))


# The first that matches wins: "wind speed quality" is a quality, and "rotor speed" is no wind.
QUANTITIES = {
    "availability": _words(
        "avail availability recovery verfugbarkeit disponibilite disponibilidade?", "有效率"
    ),
    "quality": _words(
        "quality qual qc qa q?flags? status valid validity qualitat kwaliteit qualite calidad "
        "qualidade qualita kvalitet",
        "质量 品質 품질",
    ),
    "other": _words(
        "humidity rh rain rainfall precip precipitation volts? voltage battery batt density "
        "radiation irradiance chill dew rotor generator rpm drehzahl pitch yaw waves? "
        "veer threshold roughness cnr snr packets feuchte luftfeuchte "
        "humidite humedad umidade umidita niederschlag precipitacao precipitacion chuva",
        "湿度 降水 转速 습도",
    ),
    "temperature": _words(
        r"temp tmp[cf] \w*temperatu\w* degc degf lampotila sicaklik θερμοκρασια температура",
        "温度 气温 気温 기온",
    ),
    "pressure": _words(
        "pressure pres press baro barometer hpa mbar luftdruck luchtdruk pression presion pressao "
        "pressione lufttryc?k cisnienie basinc давление",
        "气压 気圧 기압",
    ),
    "power": _words(
        r"(?:active)?power kwh? mwh? electricity energy production generation "
        r"capacity \w*leistung ertrag "
        "vermogen puissance potencia potenza energia energie effekt teho moc guc ισχυς мощность",
        "功率 发电 出力 発電 출력 발전",
    ),
    "direction": _words(
        "dir direction wd wdir wddir dd ddvec drct vane richtung richting direccion direcao "
        r"direccao direzione veleta girouette retning riktning suunta kierunek yonu? "
        r"διευθυνση направление",
        "风向 風向 풍향",
    ),
    "speed": _words(
        r"(?:w|mean|avg|sfc)?(?:speed|spd)s?(?:avg|mean)? ws(?:avg|mean)? wdsp wsp sknt ff awnd "
        r"anem anemo anemomet(?:er|re|ro) velocity \w*geschwindigkeit geschw snelheid vitesse "
        "velocidade? velocita hastighe[dt] middelvind medelvind nopeus predkosc hizi "
        "ταχυτητα скорость",
        "风速 風速 풍속",
    ),
}
STATISTICS = {
    "maximum": _words(
        r"gusts? gst max maximum maxim[aoe]l?e? massim[ao] maks\w* peak highest fxx? wsf wpgt "
        "(?:spitzen)?boe+n?(?:geschwindigkeit)? windspitze windstoot windstoten rafales? rachas? "
        r"rafagas? raj rajadas? raffica raffiche vindstod vindkast byvind puuska\w* poryw\w* "
        r"hamle\w* ριπη порыв\w* макс\w*",
        "最大 极大 阵风 瞬間 최대 순간",
    ),
    "minimum": _words(r"min minimum minim[aoe]l?e? lowest lull мин", "最小 최소"),
    "standard deviation": _words(
        "std stdev stddev stdv sd sigma deviation dispersion (?:standard)?abweichung stabw ecart "
        "desviacion desvio deviazione odchylenie",
        "标准差 偏差 편차",
    ),
    "component": _words(
        "component vert(?:ical)? eastward northward zonal meridional", r"\bz\swind 垂直"
    ),
    "other statistic": _words("ti turbulence friction count samples variance uncertainty"),
}
# For a heading that names no quantity.
UNITS = {
    "temperature": re.compile(r"(?:°|deg(?:rees?)? ?)?[cf]|k|celsius"),
    "direction": re.compile(r"°|º|deg(?:rees?)?(?: ?t(?:rue)?)?|grad|gr|grados|graus|degres"),
    "pressure": re.compile(r"[hk]?pa|mb|mbar|atm|inhg|mmhg"),
    "power": re.compile(r"[kmg]?wh?|kvar?"),
    "other": re.compile(r"%|mm|cm|m|v|hz|rpm|w/m\^?2|kg/m\^?3"),
}
# These also name places, so they count only beside a speed or a direction.
NOT_THE_WIND = _words("water current swell sound shear ship platform range hi relative rel")
WIND = re.compile(_WIND)
SHORT_SPEED = re.compile("vel|vit|vv|wg|hiz")
FILLER = re.compile(
    "mean|avg|average|daily|hourly|at|in|[a-z]|ms|km|kmh|mph|knots|kts?|sfc|de|del|do|du"
    "|mittel|mittelwert|moyen|moyenne|medi[ao]|med"
)
BAD = _words(
    "bad invalid error erroneous wrong suspect suspicious fail failed failure fault faulty ice "
    "iced icing rejected missing ungultig fehler invalido"
)
GOOD = re.compile("|ok|good|valid|pass|passed|normal|accepted|gultig|valido")


def words_of(text: str) -> list[str]:
    """Split text into plain words: "Spd80mNStd" has spd, m, n and std."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", plain(text)).lower()
    if re.search(r"mean|avg|average|mittel|moyen|medi[ao]", text):
        text = re.sub(r"\d[-_ ]?min", "", text)  # "10 min mean" is no minimum
    letters = unicodedata.normalize("NFD", text.translate(str.maketrans("ıøł", "iol")))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", bare))


def first_match(patterns: dict[str, re.Pattern[str]], words: list[str]) -> str:
    """Return the first key whose pattern is among the words, or ""."""
    text = " ".join(words)
    return next((key for key, pattern in patterns.items() if pattern.search(text)), "")
