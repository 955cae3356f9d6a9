"""`bayeswind assess` and `bayeswind demo`."""

import dataclasses
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.assessment.inputs import is_mast
from bayeswind.assessment.result import Assessment
from bayeswind.cli import console, values
from bayeswind.cli.answer import all_figures, main_figures, print_answer
from bayeswind.cli.files import Inputs, load_saved
from bayeswind.cli.mast import read_site, with_speeds
from bayeswind.cli.options import (
    Energy,
    MastReading,
    Modelling,
    Reading,
    ReferenceReading,
    Sampling,
    Uncertainty,
    Workers,
)
from bayeswind.cli.outputs import Outputs
from bayeswind.cli.workers import executor
from bayeswind.data.readers.sources import expand
from bayeswind.data.stations import listing
from bayeswind.data.wind import in_utc
from bayeswind.errors import InputError
from bayeswind.mast.mast import Mast
from bayeswind.plots.wording import in_words
from bayeswind.storage import is_saved
from bayeswind.studies.batch import Assessments
from bayeswind.studies.jobs import Failure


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
    table = main_figures(result, 0.95).iloc[:2].assign(Truth=[f"{truth:.2f}", ""])
    heading = [
        "Belmullet, 1961 to 1978, from 320 days there and 11 other Irish stations",
        f"The 320 days alone average {measured:.2f} m/s. The true mean is of all 18 years.",
    ]
    console.print_table(table, heading, words=2)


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
    tables = [reading.stations, reading.exclude, mast_reading.metadata, mast_reading.keep]
    sources = [*paths, *reference_paths, *tables, *other_inputs]
    outputs.check([name] if name else list(sites), sources)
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
            outputs.write(result, {name or label: result}, sources)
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
        outputs.write(results, results, sources)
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


def _print_one(result: Assessment, outputs: Outputs, account: list[str]) -> None:
    for warning in result.warnings:
        console.warn(warning)
    if outputs.as_json:
        console.print_json(result.to_dict(outputs.interval) | {"read": account})
    else:
        print_answer(result, outputs.interval, outputs.full)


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
        shown = all_figures(table.loc[list(results)], outputs.interval).astype({"warnings": int})
        console.print_table(shown, [f"Long-term {in_words(table.attrs['quantity'])}"])
