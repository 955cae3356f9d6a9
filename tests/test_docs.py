"""The Python blocks of each page run as written, in order. `make examples` runs those in docs/."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeswind as bw

ROOT = Path(__file__).resolve().parents[1]
README, MANUAL = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
LEVELS = {"lower": 0.025, "P90": 0.1, "P50": 0.5, "upper": 0.975}
pytestmark = pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def run(page):
    names = {}
    for block in blocks(page):
        exec(compile(block, page.name, "exec"), names)
    return names


def table(text):
    header, _, *rows = (line.split() for line in text.splitlines())
    return pd.DataFrame(rows, columns=["quantity", *header]).set_index("quantity")


@pytest.mark.examples
@pytest.mark.parametrize("page", list(filter(blocks, MANUAL)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run(page)) > 1


def test_the_readme_shows_what_its_example_prints(tmp_path, monkeypatch, capsys):
    """Another machine or stack takes other draws from the same seed, as another seed would.

    Two such runs differ with an sd of √2 Monte Carlo standard errors. Four of those, and the
    rounding, fail a right README less than once in a thousand times, over all eight figures.
    """
    from arviz_stats.base import array_stats

    monkeypatch.chdir(tmp_path)
    names = run(README)
    printed, shown = table(capsys.readouterr().out), table(blocks(README, "text")[0])
    assert (printed.shape, list(printed.index)) == (shown.shape, list(shown.index))
    assert list(printed["unit"]) == list(shown.pop("unit"))
    for (quantity, column), figure in shown.astype(float).stack().items():
        draws = names["result"].idata["posterior"][quantity].values
        error = array_stats.mcse(draws, method="quantile", prob=LEVELS[column])
        allowed = 4 * np.sqrt(2) * error + 0.01
        assert float(printed.loc[quantity, column]) == pytest.approx(figure, abs=allowed), quantity
    truth = names["wind"].sel(site="BEL").mean().item()
    assert f"18-year mean is {truth:.2f} m/s" in README.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = set(re.findall(r":: bayeswind\.(\w+)(?:\(\))?$", text, re.M))
    assert set(bw.__all__) - listed == {"InputError"}  # it stands under `errors`
