import pytest

from bayeswind import read_wind


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it as wind data."""

    def reader(content, name="wind.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_wind(path, **options)

    return reader
