"""Results on standard output; notes and warnings on standard error."""

import codecs
import io
import math
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from bayeswind.errors import BayeswindWarning

if TYPE_CHECKING:
    import pandas as pd

_READING = "column|direction|units|timezone|stamps|dayfirst|sheet"
_OTHERS = (
    "missing|encoding|site_column|hub_height|height|shear|roughness|air_density|rated_power|turbine"
    "|speed_uncertainty|energy_uncertainty|draws|tune|chains|seed|nuts_sampler|target_accept"
)
_REMEDIES = {
    r"as with references\.drop_sel\(site=(.*)\)": r"with --drop \1",
    r" For a prior alone, pass site=None\.": "",
    r"pass [\w.]+\.daily_means\(wind, min_coverage=0\.5\)": "give --min-coverage 0.5",
    r"Give turbine\b": "Give --turbine",
    r"stamps=.end.": "stamps= end",
    r"dayfirst=": "dayfirst= or monthfirst=",
    # Not within the name of a file, or a quoted name of a column.
    r"(?<![\w'/\\-])(hub_height|rated_power|air_density|(?:speed|energy)_uncertainty)"
    r"(?![\w'/\\-]|\.\w)=?": r"\1=",
}

# Signs that a Windows code page or an ASCII terminal may lack.
_SIGNS = {"–": "-", "−": "-", "±": "+-", "×": "x", "≤": "<=", "≥": ">=", "°": " deg", "…": "..."}

_held: list[str] = []
_said: set[str] = set()


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell what the stream's encoding lacks: "²" as "2", or else by its number."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    sign = error.object[error.start]
    like = (
        _SIGNS.get(sign) or unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    )
    return like or ascii(sign)[1:-1], error.start + 1


codecs.register_error("bayeswind", _in_ascii)


@contextmanager
def session() -> Iterator[None]:
    """Show warnings as plain lines, each once; and held notes, if the command succeeds."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        warn(str(message))

    _held.clear()
    _said.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bayeswind")
    with warnings.catch_warnings():
        warnings.simplefilter("always", BayeswindWarning)
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing|PyTensor could not link")
        warnings.showwarning = show
        yield
    release()


def note(text: str) -> None:
    """Tell the user something. A log gets it at the end, so that a refusal is a single line."""
    lines = [one_line(line) for line in in_shell_terms(text).splitlines()]
    _held.extend(line for line in lines if line not in _said)
    _said.update(lines)
    if sys.stderr.isatty():
        release()


def warn(text: str) -> None:
    """Pass on a warning."""
    note(f"Warning: {one_line(text)}")


def release() -> None:
    """Print the notes that are held."""
    while _held:
        print(_held.pop(0), file=sys.stderr)


def one_line(text: str) -> str:
    """Join lines, and drop the control codes that a file's text could hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "", " ".join(text.split()))


def in_shell_terms(text: str, prefix: str = "") -> str:
    """Spell the arguments that a message names, such as ``units=``, as options."""
    for python, shell in _REMEDIES.items():
        text = re.sub(python, shell, text)
    text = re.sub(rf"(?<![\w-])({_READING}|monthfirst)=(?!\w)", rf"--{prefix}\1", text)
    return re.sub(rf"(?<![\w-])({_OTHERS})=(?!\w)", lambda m: f"--{m[1].replace('_', '-')}", text)


def print_json(data: Any) -> None:
    """Print strict JSON, in which a missing number is null."""
    from bayeswind.data.atomic import json_text

    sys.stdout.write(json_text(data))


def print_table(
    table: "pd.DataFrame",
    heading: Sequence[str] = (),
    digits: int | None = 3,
    words: int | None = None,
) -> None:
    """Print a table under its heading. It is never cut or wrapped to fit the terminal.

    Numbers get `digits` significant figures; None is for those that are already rounded. If
    they are already text, `words` says how many columns come before them.
    """
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        if digits is None or not isinstance(value, float):
            return Text("" if value is None else one_line(str(value)))
        whole = abs(value) >= 10 ** (digits - 1) - 0.05
        return Text(
            "" if math.isnan(value) else f"{value:.0f}" if whole else f"{value:#.{digits}g}"
        )

    flat = table.reset_index()
    shown = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, (name, dtype) in enumerate(flat.dtypes.items()):
        numbers = dtype.kind in "fiu" if words is None else place >= words
        shown.add_column(cell(name), justify="right" if numbers else "left")
    for row in flat.itertuples(index=False):
        shown.add_row(*map(cell, row))
    console = Console(width=1000, highlight=False)
    for line in heading:
        console.print(Text(one_line(line), style="bold"))
    if heading:
        console.print()
    console.print(shown)
