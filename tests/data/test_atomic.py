import subprocess
import sys

import pytest

from bayeswind.data.atomic import atomic_path, spreadsheet_text, write_csv, write_text
from bayeswind.errors import InputError


def test_an_interrupted_write_leaves_the_old_file_and_no_scratch(tmp_path):
    path = tmp_path / "a.csv"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_overwriting_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "a.txt", tmp_path / "link.txt"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_text(link, "W/m²")
    assert link.is_symlink()
    assert path.read_text(encoding="utf-8") == "W/m²"
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(("name", "message"), [("no/a.txt", "does not exist"), (".", "a folder")])
def test_impossible_places(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_text(tmp_path / name, "")


def test_formulas_become_text():
    cells = ["=1+1", " @SUM(A1)", "-x", "mast", -1.5, None]
    expected = ["'=1+1", "' @SUM(A1)", "'-x", "mast", -1.5, None]
    assert [spreadsheet_text(cell) for cell in cells] == expected


def test_excel_is_told_of_utf8_only_where_it_matters(tmp_path):
    for text, start in (("unit\nW/m²\n", b"\xef\xbb\xbfunit"), ("unit\nm/s\n", b"unit")):
        write_csv(tmp_path / "a.csv", text)
        assert (tmp_path / "a.csv").read_bytes().startswith(start)


FULL_DISK = """
import resource, sys
import numpy as np, xarray as xr
from bayeswind.errors import InputError
from bayeswind.data.atomic import write_netcdf

tree = xr.DataTree.from_dict({"a": xr.Dataset({"x": ("t", np.random.default_rng(0).random(9**5))})})
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
try:
    write_netcdf(sys.argv[1], tree, encoding={"/a": {"x": {"zlib": True}}})
except InputError as error:
    print(error)
"""


def test_a_full_disk_is_named_and_survived(tmp_path):
    pytest.importorskip("resource")
    path = tmp_path / "result.nc"
    path.write_text("old")
    run = subprocess.run([sys.executable, "-c", FULL_DISK, path], capture_output=True, text=True)
    assert run.returncode == 0 and "Free some space" in run.stdout, run.stderr
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
