"""How fits, results and studies print, in a terminal and in a notebook."""

from html import escape
from typing import Any, ClassVar

import pandas as pd


class Displayed:
    """Prints `_shown`, a heading and a table in `_table_style`, with any ``warnings``."""

    _table_style: ClassVar[dict[str, Any]] = {}

    def _shown(self) -> tuple[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, table = self._shown()
        notes = [f"Warning: {w}" for w in getattr(self, "warnings", ())]
        return "\n".join([heading, table.to_string(**self._table_style), *notes])

    def _repr_html_(self) -> str:
        heading, table = self._shown()
        lines = "<br>".join(map(escape, heading.splitlines()))
        notes = "".join(
            f"<p><b>Warning:</b> {escape(w)}</p>" for w in getattr(self, "warnings", ())
        )
        return f"<p>{lines}</p>{notes}{table.to_html(**self._table_style)}"
