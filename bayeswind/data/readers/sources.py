"""Files as bytes and as text: archives, the size limit and encodings."""

import bz2
import codecs
import glob
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias, TypeVar

from bayeswind.data.atomic import user_path
from bayeswind.errors import DataWarning, InputError

Paths: TypeAlias = str | PathLike[str] | Iterable[str | PathLike[str]]
T = TypeVar("T")

MAX_BYTES = 1_000_000_000
MAX_LINES = 10_000_000

_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"GRIB": "a GRIB file. Download the data as netCDF",
    b"CDF\x05": "a CDF-5 file. Convert it to netCDF-4",
    b"%PDF": "a PDF. Give the data as CSV",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030"]
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class NoDataError(InputError):
    """A file holds no table, or no values. Among several files, it is left out."""


def _western(error: Any) -> tuple[str, int]:
    """Western letters and degree signs are the usual bytes that are not UTF-8."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("bayeswind-western", _western)


@dataclass(frozen=True)
class Source:
    """One file, or one member of an archive. A netCDF file on disk is left there."""

    name: str
    stem: str
    content: bytes | Path

    @property
    def is_netcdf(self) -> bool:
        return isinstance(self.content, Path) or self.content.startswith(_NETCDF)


def expand(paths: Paths) -> list[Path]:
    """List the files, expanding patterns such as "*.nc", which not every shell does."""
    given = [paths] if isinstance(paths, str | PathLike) else paths
    if not isinstance(given, Iterable) or isinstance(given, io.IOBase):
        raise InputError(f"Give a file's path, or a list of them, not {type(paths).__name__}.")
    files = []
    for item in given:
        if not isinstance(item, str | PathLike):
            raise InputError(f"Give a file's path, not {type(item).__name__}.")
        path = user_path(item)
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        files += [Path(match) for match in matches] or [path]
    if not files:
        raise InputError("Give at least one file.")
    return list(dict.fromkeys(files))


def read_each(paths: Paths, read: Callable[[Source], T]) -> tuple[list[T], list[str]]:
    """Read the files, those of folders and archives too, and say which held no data."""
    results: list[T] = []
    notes, lost, failures = [], [], []
    for given in expand(paths):
        inside = sorted(given.glob("[!.~]*")) if given.is_dir() else []
        for path in [path for path in inside if path.is_file()] or [given]:
            sources, before = open_sources(path), len(results)
            for source in sources:
                try:
                    results.append(read(source))
                except NoDataError as error:
                    failures.append(error)
                    notes.append(f"Left out: {error}")
            if len(results) == before:  # an archive's read-me needs no warning
                lost.append(notes[-1])
    if not results:
        raise failures[0]
    for note in lost:
        warnings.warn(note, DataWarning, stacklevel=4)
    return results, notes


def open_sources(path: Path) -> list[Source]:
    """Read a file, unpacking it if it is compressed."""
    stem = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name)).stem
    try:
        with path.open("rb") as file:
            head = file.peek(8)[:8]
            if head.startswith(_NETCDF):
                return [Source(str(path), stem, path)]
            _check_size(path.stat().st_size, path)
            if head.startswith(b"PK\x03\x04"):
                return _unzip(path, stem)
            if head.startswith(b"\x1f\x8b") and file.seekable():
                file.seek(-4, io.SEEK_END)  # gzip ends with the unpacked size
                stated = int.from_bytes(file.read(), "little")
                file.seek(0)
                if stated > MAX_BYTES:
                    with gzip.open(file) as stream:
                        _skim(stream, path)
                    file.seek(0)
            if head.startswith(b"PAR1"):
                return [Source(str(path), stem, _parquet_text(path))]
            opener = next((o for magic, o in _STREAMS.items() if head.startswith(magic)), None)
            return [Source(str(path), stem, _read(opener(file) if opener else file, path))]
    except FileNotFoundError as error:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from error
    except IsADirectoryError as error:
        raise InputError(f"{path} is a folder, where a file is needed.") from error
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or f"it is damaged or locked ({error})"
        raise InputError(f"Cannot read {path}: {reason}.") from error


def _check_size(size: int, name: object) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MAX_BYTES / 1e9:g} GB, unpacked. "
            "Export fewer columns, or split it by year."
        )


def _skim(stream: Any, name: object) -> None:
    """Measure a stream without keeping it: a file cut short also ends in a large number."""
    size = 0
    while chunk := stream.read(1 << 24):
        size += len(chunk)
        _check_size(size, name)


def _read(stream: Any, name: object) -> bytes:
    buffer, lines = io.BytesIO(), 0
    while chunk := stream.read(1 << 24):
        buffer.write(chunk)
        _check_size(buffer.tell(), name)
        lines += chunk.count(b"\n") or chunk.count(b"\r")
        if lines > MAX_LINES:
            raise InputError(
                f"{name} has more than the limit of {MAX_LINES:,} lines. Average or split it."
            )
    return buffer.getvalue()


def _unzip(path: Path, stem: str) -> list[Source]:
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), path)
        if "xl/workbook.xml" in archive.namelist():
            return [Source(str(path), stem, path.read_bytes())]
        names = [
            name
            for name in archive.namelist()
            if not re.search(r"/$|(^|/)(\.|__MACOSX|Metadaten_)|\.(html?|pdf|md|png|xml)$", name)
        ]
        if not names:
            raise InputError(f"{path} holds no tables. Give CSV, text, .xlsx or netCDF files.")
        sources = []
        for name in names:
            with archive.open(name) as member:
                content = _read(member, path)
            if content.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(io.BytesIO(content)) as inner:
                    _check_size(sum(part.file_size for part in inner.infolist()), path)
            sources.append(Source(f"{path}/{name}", PurePosixPath(name).stem, content))
        return sources


def _parquet_text(path: Path) -> bytes:
    """Spell a Parquet table as CSV, so that it is read as every other table is."""
    try:
        import pyarrow
        from pyarrow import csv, parquet
    except ImportError as error:
        raise InputError(
            f"Reading {path} needs the library of bayeswind[parquet]. Run: pip install pyarrow"
        ) from error
    text = io.BytesIO()
    try:
        with parquet.ParquetFile(path) as table:
            for at, batch in enumerate(table.iter_batches()):
                flat = [f.name for f in batch.schema if not pyarrow.types.is_nested(f.type)]
                csv.write_csv(batch.select(flat), text, csv.WriteOptions(include_header=not at))
                _check_size(text.tell(), path)
    except pyarrow.ArrowException as error:
        raise InputError(f"Cannot read {path} as Parquet: {error}") from error
    return text.getvalue()


def find_encoding(content: bytes, name: str, given: str | None) -> tuple[str, bool]:
    """Return the text's encoding, and whether it is only a guess."""
    if not content.lstrip(b"\0\x1a \t\r\n\xef\xbb\xbf\xff\xfe"):
        raise NoDataError(f"{name} is empty. Export it again.")
    if kind := next((k for magic, k in _OTHER_KINDS.items() if content.startswith(magic)), None):
        raise InputError(f"{name} is {kind}.")
    if marked := next((code for mark, code in _MARKS.items() if content.startswith(mark)), None):
        return marked, False
    if given is not None:
        try:
            b"    ".decode(given, "replace")
        except LookupError as error:
            raise InputError(f"{given!r} is not an encoding. Give one such as cp1251.") from error
        return given, False
    head = content[:4096]
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.7 * len(zeros) > 0.1 * head.count(0) + head.count(b"\0\0"):
            return encoding, False
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 0.05 * len(head) + 8:
        raise InputError(f"{name} is not text. Export it as CSV, text, .xlsx or netCDF.")
    sample = content[:1_000_000].rpartition(b"\n")[0] if len(content) > 1_000_000 else content
    # Western text has accents here and there; other scripts have runs of such bytes.
    if not re.search("(?:[\udc80-\udcff].?){3}", sample.decode("utf-8", "surrogateescape")):
        return "utf-8", False
    from charset_normalizer import from_bytes

    foreign = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    best = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return (best.encoding if best else "cp1252"), True


def open_text(content: bytes, encoding: str) -> io.TextIOWrapper:
    """Stream the text, with every kind of line end as a newline."""
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors="bayeswind-western")
