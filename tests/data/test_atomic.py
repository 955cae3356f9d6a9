import pytest

from bayeswind.data.atomic import atomic_path, spreadsheet_text, write_text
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
