"""How fits, results and studies print, in a terminal and in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any, ClassVar

import pandas as pd

Shown = tuple[str, pd.DataFrame, Sequence[str]]


class Displayed:
    """Prints as the heading, table and warnings from `_shown`, in pandas' `_table_style`."""

    _table_style: ClassVar[dict[str, Any]] = {}

    def _shown(self) -> Shown:
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, table, warnings = self._shown()
        notes = [f"Warning: {w}" for w in warnings]
        return "\n".join([heading, table.to_string(**self._table_style), *notes])

    def _repr_html_(self) -> str:
        heading, table, warnings = self._shown()
        lines = "<br>".join(map(escape, heading.splitlines()))
        notes = "".join(f"<p><b>Warning:</b> {escape(w)}</p>" for w in warnings)
        return f"<p>{lines}</p>{notes}{table.to_html(**self._table_style)}"
