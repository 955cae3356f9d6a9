"""`bayeswind assess` and `bayeswind demo`."""

import dataclasses
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.assessment.batch import Assessments
from bayeswind.assessment.inputs import is_mast
from bayeswind.assessment.jobs import Failure
from bayeswind.assessment.result import Assessment
from bayeswind.cli import console, values
from bayeswind.cli.files import Inputs, check_outputs, load_saved
from bayeswind.cli.mast import export_arguments, read_site, with_speeds
from bayeswind.cli.options import (
    Energy,
    Exporting,
    MastReading,
    Modelling,
    Reading,
    ReferenceReading,
    Sampling,
    Uncertainty,
    Workers,
)
from bayeswind.cli.workers import executor
from bayeswind.data.readers.sources import expand
from bayeswind.data.stations import listing
from bayeswind.data.wind import in_utc
from bayeswind.errors import InputError
from bayeswind.exports import ROSES, SUFFIXES, export_paths
from bayeswind.mast.mast import Mast
from bayeswind.storage import is_saved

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

    def write(self, whole: Assessment | Assessments, each: Mapping[str, Assessment]) -> None:
        """Write the reports and the saved results."""
        from bayeswind.report import write_report

        for path in [*([self.save] if self.save else []), *self.reports]:
            targets: dict[Path, Any] = {path: whole}
            if _EACH in str(path):
                targets = {_path_of(path, site): result for site, result in each.items()}
            for target, result in targets.items():
                if path is self.save:
                    result.save(target)
                else:
                    write_report(result, target, interval=self.interval)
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


def _path_of(template: Path, site: str) -> Path:
    """A site's name comes from a file, so it must not choose the folder."""
    return Path(str(template).replace(_EACH, re.sub(r"[^\w.+-]|^\.", "_", site)))


def run_demo(modelling: Modelling, sampling: Sampling, as_json: bool) -> None:
    """Hide Belmullet but for 320 days, and assess it from the other stations."""
    wind = bw.datasets.ireland()
    belmullet = wind.sel(site="BEL")
    if sampling.seed is None:
        sampling = dataclasses.replace(sampling, seed=1)
    campaign = belmullet.sel(time=slice("1973-04-08", "1974-02-21"))
    model = values.chosen_model(modelling)
    result = bw.assess(campaign, wind.drop_sel(site="BEL"), model=model, **sampling.arguments())
    truth, measured = float(belmullet.mean()), float(campaign.mean())
    if as_json:
        facts = {"true_mean_speed": truth, "campaign_mean_speed": measured}
        console.print_json(result.to_dict() | facts)
        return
    table = _shown(result.summary(), 0.95).loc[["mean_speed", "power_density"]]
    table.insert(table.shape[1] - 1, "true", [truth, float("nan")])
    heading = [
        "Belmullet, 1961 to 1978, from 320 days there and 11 other Irish stations",
        f"The 320 days alone average {measured:.2f} m/s. The true mean is of all 18 years.",
    ]
    console.print_table(table, heading)


def assess_arguments(
    priors: list[str],
    years: str,
    energy: Energy,
    uncertainty: Uncertainty,
    modelling: Modelling,
    sampling: Sampling,
) -> dict[str, Any]:
    """Return the arguments of `assess` that have nothing to do with reading files."""
    experts = [bw.ExpertPrior.parse(text) for text in priors]
    return {
        "model": values.chosen_model(modelling),
        "prior": bw.ExpertPrior.pool(experts) if len(experts) > 1 else next(iter(experts), None),
        "years": values.whole_numbers("years", years),
        **values.energy_arguments(energy, uncertainty),
        **sampling.arguments(),
    }


def run_assess(
    paths: list[Path],
    reference_paths: list[Path],
    reading: Reading,
    reference_reading: ReferenceReading,
    arguments: dict[str, Any],
    outputs: Outputs,
    workers: Workers,
    *,
    name: str | None,
    join: bool,
    other_inputs: list[Any],
    mast_reading: MastReading,
) -> None:
    """Read, assess, print and write."""
    inputs = Inputs(reading)
    sites, masts, unread = _read_sites(inputs, expand(paths), join, mast_reading)
    outputs.check_directions(sites)
    single = len(sites) == 1 and not unread
    if not single and name is not None:
        raise InputError(
            f"--name is for one site, not {listing([*sites, *unread])}. "
            "Choose one with --column, or --join the parts of one record."
        )
    zoned = all("timezone" in site.attrs for site in sites.values())
    # A mast has left out its periods already, sensor by sensor.
    exclude = None if len(masts) == len(sites) else inputs.periods(sites.values(), to_utc=zoned)
    references = _read_references(
        inputs, reference_paths, reference_reading, sites, arguments.get("height")
    )
    inputs.check_stations_used()
    # Where the site's clock is unknown, references on local time are likelier to match it.
    if zoned:
        sites = {label: in_utc(site) for label, site in sites.items()}
        references = in_utc(references) if isinstance(references, xr.DataArray) else references
    if inputs.averages:
        for label in list(sites):
            try:
                sites[label] = inputs.cleaned(sites[label], exclude)
            except InputError as error:
                if len(sites) == 1:
                    raise
                unread[label] = str(error)
                del sites[label]
        exclude = None
    sites = {label: inputs.covered(site) for label, site in sites.items()}
    outputs.check(
        [name] if name else list(sites),
        [
            *paths,
            *reference_paths,
            reading.stations,
            reading.exclude,
            mast_reading.metadata,
            mast_reading.keep,
            *other_inputs,
        ],
    )
    arguments = arguments | {"clean": not reading.no_clean, "exclude": exclude}
    if single:
        ((label, site),) = sites.items()
        if reading.lat is not None:
            position = {"lat": reading.lat, "lon": reading.lon}
            site = site.assign_coords(
                {key: ("site", [degrees] * site.sizes["site"]) for key, degrees in position.items()}
            )
        whole = with_speeds(masts.get(label), site, name)
        if name is not None and not isinstance(whole, Mast):
            whole, arguments["exclude"] = _renamed(site, name, exclude)
        result = bw.assess(whole, references, **arguments)
        try:
            _print_one(result, outputs, inputs.account)
        finally:  # a closed pipe, as after `| head`, must not cost the files
            outputs.write(result, {name or label: result})
        return
    wholes = {label: with_speeds(masts.get(label), site, label) for label, site in sites.items()}
    with executor(workers) as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Site .* was not assessed|Read the \.warnings")
        done = bw.assess_many(
            wholes, references, executor=pool, checkpoint=workers.checkpoint, **arguments
        )
    failures = {label: Failure(why) for label, why in (done.failures | unread).items()}
    results = Assessments({**done, **failures})
    try:
        _print_many(results, outputs, inputs.account)
    finally:
        outputs.write(results, results)
    if failures:
        console.release()
        first, why = next(iter(results.failures.items()))
        raise InputError(f"{len(failures)} site(s) could not be assessed, such as {first}: {why}")


def _read_sites(
    inputs: Inputs, paths: list[Path], join: bool, mast_reading: MastReading
) -> tuple[dict[str, xr.DataArray], dict[str, Mast], dict[str, str]]:
    """Return each site's record by name, the whole masts, and why any file could not be read."""
    groups = [paths] if join else [[path] for path in paths]
    stems = [group[0].stem for group in groups]
    sites, masts, unread = {}, {}, {}
    for group, stem in zip(groups, stems, strict=True):
        label = stem if stems.count(stem) == 1 else str(group[0])
        try:
            wind = read_site(inputs, group, mast_reading)
        except InputError as error:
            if len(groups) == 1:
                raise
            unread[label] = console.in_shell_terms(str(error))
            continue
        if isinstance(wind, Mast):
            sites[label], masts[label] = wind.wind, wind
        elif wind.sizes["site"] == 1 or is_mast(wind):
            sites[label] = wind
        else:
            prefix = f"{label} " if len(groups) > 1 else ""
            sites |= {prefix + site: wind.sel(site=[site]) for site in wind.indexes["site"]}
    if not sites:
        raise InputError(next(iter(unread.values())))
    return sites, masts, unread


def _read_references(
    inputs: Inputs,
    paths: list[Path],
    own: ReferenceReading,
    sites: Mapping[str, xr.DataArray],
    height: float | None,
) -> Any:
    if not paths:
        return None
    files = expand(paths)
    if not any(map(is_saved, files)):
        wind = inputs.references(files, own, sites.values(), height)
        return inputs.covered(inputs.cleaned(wind) if inputs.averages else wind)
    if len(files) > 1 or inputs.reading.drop:
        raise InputError("A saved fit is a whole network. Give it alone, without --drop.")
    return load_saved(files[0])


def _renamed(
    site: xr.DataArray, name: str, exclude: pd.DataFrame | None
) -> tuple[xr.DataArray, pd.DataFrame | None]:
    """Name the site, keeping the periods that name its sensors attached to them."""
    from bayeswind.data.cleaning import applies

    old = list(site.indexes["site"])
    new = [name] if len(old) == 1 else [f"{name} ({sensor})" for sensor in old]
    if exclude is not None and "site" in exclude:
        pairs = dict(zip(old, new, strict=True))
        targets = [[pairs[s] for s in old if applies(t, s, old)] or [t] for t in exclude["site"]]
        exclude = exclude.assign(site=targets).explode("site")
    return site.assign_coords(site=new), exclude


def _shown(summary: pd.DataFrame, interval: float) -> pd.DataFrame:
    tails = {"lower": f"{50 - 50 * interval:g}%", "upper": f"{50 + 50 * interval:g}%"}
    return summary.drop(columns=["P75", "P99", "error"], errors="ignore").rename(columns=tails)


def _print_one(result: Assessment, outputs: Outputs, account: list[str]) -> None:
    for warning in result.warnings:
        console.warn(warning)
    if outputs.as_json:
        console.print_json(result.to_dict(outputs.interval) | {"read": account})
    else:
        table = _shown(result.summary(outputs.interval), outputs.interval)
        console.print_table(table, result._heading())


def _print_many(results: Assessments, outputs: Outputs, account: list[str]) -> None:
    for site, result in results.items():
        for warning in result.warnings:
            console.warn(f"{site}: {warning}")
    for site, why in results.failures.items():
        console.warn(f"{site} was not assessed: {why}")
    if outputs.as_json:
        console.print_json(results.to_dict(outputs.interval) | {"read": account})
    elif results:
        table = results.summary(interval=outputs.interval)
        shown = _shown(table.loc[list(results)], outputs.interval).astype({"warnings": int})
        console.print_table(shown, [f"{table.attrs['quantity']}, long-term"])
