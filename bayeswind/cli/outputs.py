"""The files that `bayeswind assess` writes."""

import dataclasses
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from bayeswind.assessment.result import Assessment
from bayeswind.cli import console
from bayeswind.cli.files import check_outputs
from bayeswind.cli.mast import export_arguments
from bayeswind.cli.options import Exporting
from bayeswind.data.readers.sources import expand
from bayeswind.data.stations import listing
from bayeswind.errors import InputError
from bayeswind.exports import ROSES, SUFFIXES, export_paths
from bayeswind.report import write_report
from bayeswind.studies.batch import Assessments

_EACH = "{site}"
_TABLES = (".csv", ".json")


@dataclass(frozen=True)
class Outputs:
    """What to print and write."""

    interval: float
    as_json: bool
    reports: list[Path]
    save: Path | None
    exporting: Exporting = dataclasses.field(default_factory=Exporting)
    full: bool = False
    held_out: bool = True

    def check(self, sites: Sequence[str], inputs: Sequence[Any]) -> None:
        """Refuse names that cannot be written."""
        wanted: list[tuple[Path, tuple[str, ...]]] = [
            (path, (".html", ".htm", ".csv", ".json")) for path in self.reports
        ]
        wanted += [(self.save, (".nc",))] if self.save else []
        draws = export_arguments(self.exporting)["draws"]
        exports = [
            path for named in self.exporting.export or [] for path in export_paths(named, draws)
        ]
        wanted += [(path, SUFFIXES) for path in exports]
        files = []
        for path, suffixes in wanted:
            if _EACH in str(path):
                files += [(_path_of(path, site), suffixes) for site in sites]
            elif len(sites) > 1 and (path in exports or path.suffix.lower() not in _TABLES):
                example = path.with_stem(f"{path.stem}-{_EACH}")
                raise InputError(f"{path} can hold only one site. Name it as in '{example}'.")
            else:
                files.append((path, suffixes))
        check_outputs(files, inputs)

    def write(
        self, whole: Assessment | Assessments, each: Mapping[str, Assessment], inputs: Sequence[Any]
    ) -> None:
        """Write the reports, the saved results and the exports."""
        options: dict[str, Any] = {"interval": self.interval, "held_out": self.held_out}
        for path in [*([self.save] if self.save else []), *self.reports]:
            targets: dict[Path, Any] = {path: whole}
            if _EACH in str(path):
                targets = {_path_of(path, site): result for site, result in each.items()}
            for target, result in targets.items():
                if path is self.save:
                    result.save(target)
                else:
                    write_report(result, target, inputs=_files(inputs), **options)
                console.note(f"Wrote {target}.")
        for path in self.exporting.export or []:
            for site, result in each.items():
                written = result.export(_path_of(path, site), **export_arguments(self.exporting))
                console.note(f"Wrote {listing(map(str, written), 3)}.")

    def check_directions(self, sites: Mapping[str, xr.DataArray]) -> None:
        """Refuse to start on a rose that cannot be made."""
        roses = [path for path in self.exporting.export or [] if path.suffix.lower() in ROSES]
        if roses and (blind := [name for name in sites if "direction" not in sites[name].coords]):
            raise InputError(
                f"{roses[0]} holds a wind rose, and {listing(blind)} has no direction. Name its "
                "column with --direction, or export the series as .csv or .nc."
            )


def _files(inputs: Sequence[Any]) -> list[Path]:
    """List the files among the inputs, and in those that are folders. Some are no paths at all."""
    paths = expand([given for given in inputs if given])
    inside = [sorted(path.glob("[!.~]*")) if os.path.isdir(path) else [path] for path in paths]
    return [file for files in inside for file in files if os.path.isfile(file)]


def _path_of(template: Path, site: str) -> Path:
    """A site's name comes from a file, so it must not choose the folder."""
    return Path(str(template).replace(_EACH, re.sub(r"[^\w.+-]|^\.", "_", site)))
