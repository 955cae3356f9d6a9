import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bayeswind as bw
from bayeswind.diagnostics.records import record_warnings


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    times = pd.date_range("2005-01-01", "2016-12-31")
    weather = signal.lfilter([0.4], [1, -0.5], rng.normal(size=(len(times), 1)), axis=0)
    roots = 2.4 + weather + 0.15 * rng.normal(size=(len(times), 6))
    return pd.DataFrame(roots**2, times, ["mast", *"ABCDE"])


def warned(table, period="2010", references="ABCDE"):
    site = bw.as_wind(table.loc[period, "mast"])
    return " ".join(record_warnings(site, bw.as_wind(table[list(references)])))


@pytest.mark.parametrize("references", ["ABCDE", "A"])
def test_sound_records_raise_nothing(table, references):
    assert warned(table, references=references) == ""
    assert warned(table.round(), references=references) == ""


def test_weak_correlation(table):
    table["mast"] = table["mast"].to_numpy()[::-1]
    assert "Weak correlation" in warned(table)


def test_unmeasured_seasons_are_named(table):
    words = warned(table, slice("2010-03-01", "2010-08-31"))
    assert "December to February; September to November" in words
    assert "does not stand for whole years" in warned(table[table.index.month == 1])


@pytest.mark.parametrize(("references", "factor"), [("ABCDE", 0.88), ("B", 0.75)])
def test_a_step_is_named_with_its_date(table, references, factor):
    table.loc["2012-06-01":, "B"] *= factor
    words = warned(table, references=references)
    assert "reference B (a step of -" in words and "around 2012-0" in words
    assert words.count("a step") == 1


def test_a_trend_is_not_called_a_step(table):
    table["C"] *= np.linspace(1, 1.2, len(table))
    assert "reference C (a trend of +" in warned(table)


def test_a_spike_is_named_but_a_storm_is_not(table):
    table.loc["2009-02-03"] = 24.0
    assert warned(table) == ""
    table.loc["2014-08-09", "D"] = 30.0
    assert "Spike in reference D (30.0 m/s on 2014-08-09)" in warned(table)


def test_a_stuck_run_is_named(table):
    table.loc["2010-05-01":"2010-05-08", "mast"] = 4.321
    assert "the site mast (8 days from 2010-05-01)" in warned(table)


def test_short_references(table):
    assert "cover only 730 days" in warned(table.loc["2010":"2011"])
