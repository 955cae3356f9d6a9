import base64
import csv
import json
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.errors import InputError
from bayeswind.report import write_report
from bayeswind.report.inputs import data_checksums
from tests.assessment.doubles import Regression

SAVED = Path(__file__).parents[1] / "storage" / "version1" / "result.nc"
QUICK = {"model": Regression(), "seed": 1, "draws": 200}
pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")


class Page(HTMLParser):
    def __init__(self, result, folder, **options):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        result.report(folder / "page.html", **options)
        self.feed((folder / "page.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def pictures(self):
        sources = [link.partition(",")[2] for link in self.links if link.startswith("data:")]
        return [ElementTree.fromstring(base64.b64decode(source)) for source in sources]


@pytest.fixture(scope="module")
def table(ireland):
    return ireland.sel(site=["BEL", "CLA", "MAL"], time=slice("1971", "1975")).to_pandas()


def test_the_page_gives_the_answer_first_and_hides_nothing(tmp_path):
    result = bw.load(SAVED)
    page = Page(result, tmp_path, interval=0.8, held_out=False)
    speed = result.summary(0.8).loc["mean_speed"]
    p90 = result.summary().loc["future_annual_energy[10]", "P90"]
    in_order = [
        "Wind resource at Belmullet (BEL)",
        "183 days of measurements",
        f"at 110 m is about {speed.P50:.2f} m/s",
        f"between {speed.lower:.2f} and {speed.upper:.2f} m/s with 80% probability",
        f"more than {round(p90, -1):,.0f} MWh a year",
        "not a bankable P90",
        *result.warnings,
        "Data coverage",
        "forecaster",
        "not met",
        "seed 1",
        "Only these were given: wakes",
        "Terrain",
        "Climate change",
    ]
    assert result.warnings
    rest = page.text
    for phrase in in_order:
        assert phrase in rest
        rest = rest.partition(phrase)[2]
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert len(page.pictures) == 10
    assert not plt.get_fignums()


def test_names_stay_text_in_the_page(tmp_path, table):
    names = ["<script>alert(1)</script>", "{{ 7*7 }} $^$", "風車 & <i>"]
    table = table.set_axis(names, axis=1)
    prior = bw.ExpertPrior.from_range("mean_speed", 6, 8, name="<i>")
    result = bw.assess(table.loc["1973", names[0]], table[names[1:]], prior=prior, **QUICK)
    page = Page(result, tmp_path)
    assert not {"script", "i"} & page.tags
    drawn = "".join(text for picture in page.pictures for text in picture.itertext())
    assert all(name in page.text and name in drawn for name in names)
    assert len(page.pictures) == 10  # no positions, so no distances


def test_a_page_from_a_prior_alone_says_so_and_is_repeatable(tmp_path):
    result = bw.assess(None, prior="mean_speed: 6 to 8 @ 90%", seed=1, draws=200)
    page = Page(result, tmp_path, title="Hill & dale")
    assert "Hill & dale" in page.text
    assert "prior alone" in page.text
    with plt.style.context("dark_background"):
        assert Page(result, tmp_path).links == page.links


def test_csv_and_json_hold_the_summary(tmp_path, table):
    result = bw.assess(table.loc["1973", "BEL"].rename("=1+1"), table[["CLA", "MAL"]], **QUICK)
    summary = result.summary(0.5).drop(columns="unit")
    result.report(tmp_path / "a.CSV", interval=0.5)
    written = pd.read_csv(tmp_path / "a.CSV", index_col="quantity")
    pd.testing.assert_frame_equal(written[summary.columns], summary)
    assert set(written["site"]) == {"'=1+1"}
    result.report(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == result.to_dict()


def test_several_sites_with_a_failure(tmp_path, table):
    sites = {"good": table.loc["1973", "BEL"], "@short": table["BEL"][:3]}
    results = bw.assess_many(sites, table[["CLA", "MAL"]], **QUICK)
    write_report(results, tmp_path / "sites.csv")
    first, *_, last = csv.DictReader((tmp_path / "sites.csv").read_text().splitlines())
    assert float(first["P90"]) == results["good"].summary().loc["mean_speed", "P90"]
    assert (last["site"], last["error"]) == ("'@short", results.failures["@short"])
    with pytest.raises(InputError, match="one site"):
        write_report(results, tmp_path / "sites.html")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.pdf", {}, "must end in"),
        ("no/a.html", {}, "does not exist"),
        ("a.html", {"interval": 95}, "between 0 and 1"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        bw.load(SAVED).report(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_checksums_follow_the_files_and_the_data(tmp_path, table):
    (source := tmp_path / "mast.csv").write_bytes(b"abc")
    abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180's example
    site, references = table.loc["1973", "BEL"], table[["CLA", "MAL"]]
    result = bw.assess(site, references, **QUICK)
    result.report(tmp_path / "a.json", inputs=source)
    assert json.loads((tmp_path / "a.json").read_text())["inputs"] == {"mast.csv": abc}
    with pytest.raises(InputError, match=r"checksum of .*gone\.csv"):
        result.report(tmp_path / "a.html", inputs=[tmp_path / "gone.csv"])

    def sums(speeds):
        return list(data_checksums(bw.assess(speeds, references, **QUICK)).values())

    first, second = sums(site)
    assert sums(site / 3.6 * 3.6) == [first, second]
    changed = sums(site + 0.01 * (site.index == "1973-06-01"))
    assert (changed[0] != first, changed[1]) == (True, second)
