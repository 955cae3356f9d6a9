"""Write a report in the format that its file's name asks for."""

import os
from pathlib import Path

import pandas as pd

from bayeswind.assessment.result import Assessment
from bayeswind.data.atomic import check_writable, json_text, spreadsheet_text, write_csv, write_text
from bayeswind.errors import InputError
from bayeswind.report.inputs import Paths, file_checksums
from bayeswind.studies.batch import Assessments


def check_report_path(path: str | os.PathLike[str]) -> str:
    """Return the report's suffix, or raise if no report can be written at `path`."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".csv", ".json"):
        raise InputError(f"A report's name must end in .html, .csv or .json; got {path}.")
    check_writable(path)
    return suffix


def write_report(
    result: Assessment | Assessments,
    path: str | os.PathLike[str],
    *,
    interval: float = 0.95,
    title: str | None = None,
    inputs: Paths = (),
    held_out: bool = True,
) -> None:
    """Write a self-contained HTML page, or a CSV or JSON summary, by the suffix of `path`.

    Parameters
    ----------
    result : Assessment, or the results of `assess_many`
        Several sites go into one CSV or JSON file; a page is about one site.
    path : str or path-like
        The file is replaced whole or not at all.
    interval : float
        The probability of the equal-tailed intervals in the text and tables.
    title : str, optional
        The page's heading, in place of "Wind resource at" and the site's name.
    inputs : paths, optional
        The files that the result came from. A page or a JSON file records their SHA-256.
    held_out : bool
        Whether a page checks the model on held-out months, by assessing the site three more times.
    """
    if not isinstance(result, Assessment | Assessments):
        raise InputError(f"A report is about the result of assess; got {type(result).__name__}.")
    suffix, files = check_report_path(path), file_checksums(inputs)
    if suffix == ".json":
        write_text(path, json_text(result.to_dict(interval) | ({"inputs": files} if files else {})))
    elif suffix == ".csv":
        write_csv(path, _csv(result, interval))
    elif isinstance(result, Assessment):
        from bayeswind.report.page import render  # only a page needs matplotlib

        write_text(path, render(result, interval, title, files, held_out))
    else:
        raise InputError("A page is about one site. Report each of them, or write .csv or .json.")


def _csv(result: Assessment | Assessments, interval: float) -> str:
    results = {result.name: result} if isinstance(result, Assessment) else result
    rows = [
        {"quantity": quantity, "site": site, **row, "interval": interval}
        | {"warnings": " ".join(one.warnings)}
        for site, one in results.items()
        for quantity, row in one.summary(interval).to_dict(orient="index").items()
    ]
    if isinstance(result, Assessments):
        rows += [{"site": site, "error": why} for site, why in result.failures.items()]
    table = pd.DataFrame(rows).replace({"unit": {"W/m²": "W/m2"}})  # Excel assumes no UTF-8
    return table.map(spreadsheet_text).to_csv(index=False, lineterminator="\n")
