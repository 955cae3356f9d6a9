"""How reading scales with a file's length, how soon the limit refuses, and how fast help is."""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayeswind as bw
from bayeswind.data.readers.sources import MAX_BYTES
from benchmarks.common import print_table

COLUMNS = 20


def write_mast(path: Path, years: int) -> int:
    """Write a 10-minute logger export, and return its number of rows."""
    times = pd.date_range("2000", periods=years * 52_560, freq="10min")
    speeds = np.random.default_rng(0).weibull(2, len(times)) * 8
    degrees = np.random.default_rng(1).uniform(0, 360, len(times))
    others = ",12.345" * (COLUMNS - 2)
    header = "time,speed (m/s),direction," + ",".join(f"sensor {n}" for n in range(COLUMNS - 2))
    cells = zip(times.astype(str), speeds, degrees, strict=True)
    rows = (f"{t},{v:.3f},{d:.1f}{others}" for t, v, d in cells)
    path.write_text("\n".join([header, *rows]))
    return len(times)


def scaling(folder: Path) -> pd.DataFrame:
    """Time `read_wind` beside pandas, which is told the layout, and trace its peak memory."""
    rows = {}
    for years in (2, 20):
        path = folder / f"{years}.csv"
        count = write_mast(path, years)
        start = time.process_time()
        assert bw.read_wind(path).count() == count
        middle = time.process_time()
        pd.read_csv(path, index_col=0, parse_dates=True)
        end = time.process_time()
        tracemalloc.start()
        bw.read_wind(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[years] = {
            "rows": count,
            "file MB": path.stat().st_size / 1e6,
            "CPU s": middle - start,
            "times pandas.read_csv": (middle - start) / (end - middle),
            "traced peak MB": peak / 1e6,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("years")


def refusals(folder: Path) -> pd.DataFrame:
    """Time the refusal of files just past the limit."""
    block = b"2020-01-01 00:00" + b",1.0" * 250_000 + b"\n"
    with (
        gzip.open(folder / "big.gz", "wb", compresslevel=1) as packed,
        zipfile.ZipFile(folder / "big.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("big.csv", "w") as member,
    ):
        for _ in range(MAX_BYTES // len(block) + 1):
            packed.write(block)
            member.write(block)
    with (folder / "big.csv").open("wb") as plain:
        plain.truncate(MAX_BYTES + 1)
    seconds = {}
    for name in ("big.csv", "big.zip", "big.gz"):
        start = time.process_time()
        try:
            bw.read_wind(folder / name)
        except bw.InputError as error:
            assert "limit" in str(error)
            seconds[name] = time.process_time() - start
    return pd.DataFrame({"CPU s": seconds}).rename_axis("file")


def start_up() -> pd.DataFrame:
    """Compare the CPU time of `--help` with that of importing PyMC, each the best of three."""

    def cost(*words: str) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    commands = {"import pymc": ("-c", "import pymc"), "--help": ("-m", "bayeswind", "--help")}
    seconds = pd.Series({k: min(cost(*words) for _ in range(3)) for k, words in commands.items()})
    table = pd.DataFrame({"CPU s": seconds, "ratio": seconds / seconds["import pymc"]})
    return table.rename_axis("command")


def main() -> None:
    """Print the three tables."""
    with tempfile.TemporaryDirectory() as folder:
        print_table(f"Reading 10-minute data of {COLUMNS} columns", scaling(Path(folder)))
        print_table("Refusing a file past the limit", refusals(Path(folder)))
    print_table("Start-up", start_up())


if __name__ == "__main__":
    main()
