"""Time stamps as text or numbers, in one column or several."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayeswind.data.clock import are_dates, from_offsets
from bayeswind.data.readers.cells import (
    cell_error,
    has_fractions,
    number_text,
    parse_numbers,
    plain,
)

_MONTH = r"[^\W\d_]{3,10}\.?"
_DATE = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?\.?[-/ ]?{_MONTH}[-/ ]?\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}}|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?|(?:1[89]|2[01])\d\d[01]\d[0-3]\d"
    r"|\d\d? \d\d? \d{4}|\d{4}年\d\d?月\d\d?日"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)? ?([AP]M)?"
    r" ?(Z|UTC|GMT)?(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
_STAMP = re.compile(rf"({_DATE})(?:(?:,? |[T_:]|(?<=\d{{8}}))(\d.*))?")
_MONTH_NAMES = (
    "jan ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug aoû ago",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez déc dic",
)
_ROLES = {
    "stamp": "date time datetime timestamp ts datum zeit zeitstempel tijd fecha validtime valid "
    "messdatum yyyymmdd datetimestamp timedate",
    "year": "year yr yy yyyy jahr jaar année año ano anno år rok 年",
    "month": "month mo mon monat maand mois mes mês mese månad måned 月",
    "day": "day dy tag dag jour día dia giorno 日",
    "doy": "doy dayofyear julianday",
    "hour": "hour hr hh h hh24 hhmm hrmn stunde uur uhrzeit heure hora horas godzina saat 时 時",
    "minute": "minute minutes minuto",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?")
_EXAMPLE = "is not a time stamp. Write it as 2020-01-31 06:00."


def time_role(name: str) -> str | None:
    """Say which part of a stamp a column's name announces, such as "stamp" or "hour"."""
    word = re.sub(
        r"[(\[].*|[\W_]|utc|gmt|local|\b(?:and|ending|beginning)\b", "", plain(name).lower()
    )
    return "year" if word.endswith("inyyyy") else _ROLE_OF.get(word)


def is_stamp(cell: str) -> bool:
    """Say whether a cell looks like a date, with or without a time of day."""
    match = _STAMP.fullmatch(plain(cell))
    return bool(match and _date_parts(match[1]) and (not match[2] or _CLOCK.fullmatch(match[2])))


def time_columns(names: Sequence[str], sample: Sequence[Sequence[str]]) -> dict[str, int]:
    """Find the columns that make up the stamp, by their roles. Empty if there are none."""
    roles = [time_role(name) for name in names]
    columns = [[plain(row[at]) for row in sample[:50]] for at in range(len(names))]
    found = {role: roles.index(role) for role in _ROLES if role in roles}
    named = found.pop("stamp", None)
    # MM and DD are a month and a day only in this order. Of several clocks, the last is steadiest.
    spelt = [plain(name).lower() for name in (*names, "", "", "")]
    for at in range(len(names)):
        if spelt[at].endswith("yy") and spelt[at + 1 : at + 3] == ["mm", "dd"]:
            found |= {"year": at, "month": at + 1, "day": at + 2}
            found |= {"hour": at + 3} if time_role(spelt[at + 3]) == "hour" else {}
    if "hour" in found and re.fullmatch(r"min|mm|mn|mi( format.*)?", spelt[found["hour"] + 1]):
        found["minute"] = found["hour"] + 1
    dated = [at for at, cells in enumerate(columns) if 2 * sum(map(is_stamp, cells)) >= len(cells)]

    def merit(at: int) -> tuple[bool, ...]:
        clocked = any(":" in cell or len(cell) > 11 for cell in columns[at])
        return clocked, "utc" in spelt[at], "standard" in spelt[at], roles[at] == "stamp"

    if dated:
        stamp = max(dated, key=merit)
        clocked = r"[ T](?!0?0:00(:00)?$)\d\d?:|^\d{8}(?!0+$)\d+$"
        if any(re.search(clocked, cell) for cell in columns[stamp]):
            return {"stamp": stamp}
    elif {"year", "month", "day"} <= set(found) or {"year", "doy"} <= set(found):
        stamp = None
    elif named is not None:
        stamp = named
    else:
        return {}
    clock = {role: found.pop(role) for role in ("hour", "minute") if role in found}
    found = found if stamp is None else {"stamp": stamp}
    for at, cells in enumerate(columns):
        clocks = re.fullmatch(r"\d\d?:\d\d.*", cells[0])
        if at != stamp and at not in dated and (clocks or roles[at] == "stamp"):
            clock.setdefault("hour", at)
    # Where no date repeats, a column such as "H" is likelier to be a site than the hour.
    dates = list(zip(*(columns[at] for at in found.values()), strict=True))
    if len(set(dates)) < len(dates):
        for at, name in enumerate(names):
            if re.fullmatch(r"UTC|GMT|[A-Z]{1,2}ST", name):  # named for its clock
                clock.setdefault("hour", at)
    elif "hour" in clock:
        at = clock["hour"]
        if len(names[at]) == 1 or has_fractions(columns[at]):
            return found
    return found | clock if "hour" in clock else found


def parse_times(
    parts: dict[str, pd.Series], source: str, dayfirst: bool | None
) -> tuple[pd.DatetimeIndex, bool]:
    """Join the parts of the stamps, and say whether their hours run from 1 to 24."""
    if "stamp" in parts:
        times = parse_stamps(parts["stamp"], source, dayfirst)
    else:
        times = _from_parts(parts, source)
    ends = False
    if "hour" in parts and are_dates(times):
        hours = parts["hour"]
        if hours.str.contains(":").any():
            codes, distinct = pd.factorize(hours)
            times = _with_clocks(times, codes, [plain(c) for c in distinct], hours, source)
        else:
            seconds = _hour_seconds(hours.str.removesuffix("UTC"), source)
            ends = seconds.min() > 0 and seconds.max() == 86_400
            times = times + pd.to_timedelta(seconds, unit="s")
    if "minute" in parts:
        times = times + pd.to_timedelta(_bounded(parts["minute"], source, 0, 60), unit="min")
    return times, bool(ends)


def parse_stamps(
    cells: pd.Series, source: str, dayfirst: bool | None, regular: bool = True
) -> pd.DatetimeIndex:
    """Read one column of stamps. They keep any zone, unless they are dates.

    If they are `regular`, consecutive days are evidence for the order of day and month.
    """
    if number_text(cells.iloc[0]) and not all(map(is_stamp, cells.iloc[:50])):
        numbers = parse_numbers(cells, source)
        if 10_000 < numbers[0] < 80_000:  # a spreadsheet's count of days
            seconds = (_bounded(cells, source, 10_000, 80_000) - 25_569) * 86_400
            return pd.to_datetime(np.rint(seconds).astype("int64"), unit="s")
        for scale in (1, 1000):  # seconds or milliseconds since 1970
            if 1e8 * scale < numbers[0] < 4e9 * scale:
                seconds = _bounded(cells, source, 1e8 * scale, 4e9 * scale) / scale
                return pd.to_datetime(np.rint(seconds).astype("int64"), unit="s").tz_localize("UTC")
    if iso := _ISO.fullmatch(cells.iloc[0]):  # the usual spelling, which pandas reads fastest
        form = f"%Y-%m-%d{iso[1]}%H:%M{':%S' if iso[2] else ''}"
        times = pd.DatetimeIndex(pd.to_datetime(cells, format=form, errors="coerce", cache=False))
        if not times.hasnans:
            return times.rename(None)
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    date_codes, clock_codes = [], []
    for row, cell in enumerate(cells.tolist()):
        match = _STAMP.fullmatch(cell) or _STAMP.fullmatch(re.sub(r"\.0$", "", plain(cell)))
        if not match:
            raise cell_error(source, cells, row, _EXAMPLE)
        date_codes.append(dates.setdefault(match[1], len(dates)))
        clock_codes.append(clocks.setdefault(match[2] or "", len(clocks)))
    days = _settle_dates(list(dates), np.array(date_codes), cells, source, dayfirst, regular)
    return _with_clocks(days, np.array(clock_codes), [plain(c) for c in clocks], cells, source)


def _date_parts(text: str) -> tuple[tuple[int, ...], tuple[str, ...]] | None:
    """Return a date's three numbers, and the orders that its spelling allows."""
    if text.isdigit():
        return (int(text[:4]), int(text[4:6]), int(text[6:])), ("year first",)
    words = re.findall(r"\d+|[^\W\d_]+", re.sub("[年月日]", " ", text.lower()))
    named = next((at for at, word in enumerate(words) if not word.isdigit()), None)
    if named is not None:
        months = enumerate(_MONTH_NAMES, 1)
        month = next((n for n, names in months if words[named].startswith((*names.split(),))), 0)
        if not month:
            return None
        words[named] = str(month)
    if len(words[0]) == 4:
        orders: tuple[str, ...] = ("year first",)
    elif named is not None:
        orders = ("month first",) if named == 0 else ("day first",)
    else:
        orders = ("day first", "month first", "year first")[: 2 if len(words[2]) == 4 else 3]
    return tuple(map(int, words)), orders


def _full_year(year: int) -> int:
    """A two-digit year is the latest one that is not well in the future."""
    if year >= 100:
        return year
    return 2000 + year if 2000 + year <= datetime.date.today().year + 1 else 1900 + year


def _date(text: str, order: str) -> datetime.date | None:
    if not (parts := _date_parts(text)):
        return None
    numbers, allowed = parts
    if len(allowed) > 1 and order not in allowed:
        return None
    year, month, day = (numbers[at] for at in _ORDERS[order if order in allowed else allowed[0]])
    try:
        return datetime.date(_full_year(year), month, day)
    except ValueError:
        return None


def _settle_dates(
    texts: list[str],
    codes: np.ndarray,
    cells: pd.Series,
    source: str,
    dayfirst: bool | None,
    regular: bool,
) -> pd.DatetimeIndex:
    """Choose one order for the whole column: the only valid one, or else the only regular one."""
    orders = list(_ORDERS) if dayfirst is None else ["day first" if dayfirst else "month first"]
    readings = {o: np.array([_date(text, o) for text in texts], "datetime64[D]") for o in orders}
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        order = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        row = int(np.isnat(readings[order])[codes].argmax())
        how = f" when read {order}" if dayfirst is not None else " in the order of the others"
        raise cell_error(source, cells, row, f"is not a valid date{how}.")

    def regularity(order: str) -> float:
        steps = np.abs(np.diff(valid[order]).astype(int))
        in_order = np.abs(np.diff(np.sort(valid[order])).astype(int))
        return float((steps == 1).sum() + (in_order == 1).sum()) / max(2 * len(steps), 1)

    best = max(valid, key=regularity)
    rivals = [order for order in valid if (valid[order] != valid[best]).any()]
    if "." in texts[0] and "day first" in valid and regularity(best) == regularity("day first"):
        best, rivals = "day first", []  # nobody writes the month first with dots
    for rival in rivals:
        # 01/01, 01/02, 01/03 are as likely to be monthly means as three days.
        monthly = (pd.DatetimeIndex(valid[rival]).day == 1).all() and not any(
            ":" in cell for cell in cells.iloc[:50]
        )
        if monthly or not regular or regularity(best) < max(regularity(rival) + 0.25, 0.4):
            code = int((valid[rival] != valid[best]).argmax())
            raise cell_error(
                source,
                cells,
                int((codes == code).argmax()),
                f"could be {valid[best][code]} ({best}) or {valid[rival][code]} ({rival}), and "
                "the other dates do not settle it. Write them as 2020-01-31, or say which with "
                "dayfirst=.",
            )
    return pd.DatetimeIndex(valid[best][codes].astype("datetime64[s]"))


def _with_clocks(
    days: pd.DatetimeIndex, codes: np.ndarray, clocks: list[str], cells: pd.Series, source: str
) -> pd.DatetimeIndex:
    seconds, offsets = np.zeros(len(clocks)), np.full(len(clocks), np.nan)
    for code, clock in enumerate(clocks):
        match = _CLOCK.fullmatch(clock or "0")
        if not match or int(match[1]) > 24 or int(match[2] or 0) > 59:
            raise cell_error(source, cells, int((codes == code).argmax()), _EXAMPLE)
        hour, minute, second, fraction, half, zone, sign, zone_hour, zone_minute = match.groups()
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        seconds[code] = (
            3600 * hours + 60 * int(minute or 0) + float(f"{second or 0}.{fraction or 0}")
        )
        if zone or sign:
            offset = 3600 * int(zone_hour or 0) + 60 * int(zone_minute or 0)
            offsets[code] = -offset if sign == "-" else offset
    wall = days + pd.to_timedelta(np.rint(seconds[codes]).astype("int64"), unit="s")
    zoned = ~np.isnan(offsets)
    if not zoned.any() or are_dates(wall):
        return wall
    if not zoned.all():
        row = int((zoned[codes] != zoned[codes[0]]).argmax())
        raise cell_error(source, cells, row, "mixes stamps with and without a time zone.")
    return from_offsets(wall, offsets[codes])


def _bounded(cells: pd.Series, source: str, low: float, high: float) -> np.ndarray:
    numbers = parse_numbers(cells, source)
    wrong = ~((numbers >= low) & (numbers <= high))
    if wrong.any():
        raise cell_error(source, cells, int(wrong.argmax()), "is not a valid part of a time stamp.")
    return numbers


def _hour_seconds(cells: pd.Series, source: str) -> np.ndarray:
    hours = _bounded(cells, source, 0, 2400)
    if hours.max() > 24:  # HHMM
        if (hours % 100 > 59).any() or hours.max() < 100:
            _bounded(cells, source, 0, 24)
        return 3600 * (hours // 100) + 60 * (hours % 100)
    if hours.max() < 1:  # a spreadsheet's fraction of a day
        return np.rint(86_400 * hours)
    return np.rint(3600 * hours)


def _from_parts(parts: dict[str, pd.Series], source: str) -> pd.DatetimeIndex:
    years, codes = np.unique(_bounded(parts["year"], source, 0, 2200), return_inverse=True)
    year = np.array([_full_year(int(y)) for y in years])[codes]
    if "day" not in parts or "month" not in parts:
        days = _bounded(parts["doy"], source, 1, 366).astype(int) - 1
        return pd.DatetimeIndex((year - 1970).astype("datetime64[Y]") + days.astype("m8[D]"))
    month, day = _bounded(parts["month"], source, 1, 12), _bounded(parts["day"], source, 1, 31)
    months = (12 * (year - 1970) + month.astype(int) - 1).astype("datetime64[M]")
    dates = months + (day.astype(int) - 1).astype("m8[D]")
    if (wrong := dates.astype("datetime64[M]") != months).any():
        raise cell_error(source, parts["day"], int(wrong.argmax()), "is not a day of that month.")
    return pd.DatetimeIndex(dates)
