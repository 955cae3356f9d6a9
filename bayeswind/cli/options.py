"""Groups of options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bayeswind.models.families import FAMILIES

MODELS = tuple(FAMILIES)


def option(metavar: str | None, text: str, *names: str, **settings: Any) -> Any:
    """Describe an option."""
    return Option(*names, metavar=metavar, help=text, show_default=False, **settings)


Json = Annotated[bool, option(None, "Print JSON, for scripts.", "--json")]
Seed = Annotated[int | None, option("N", "The same seed gives the same result.", min=0)]
Interval = Annotated[
    float, option("P", "Probability of the intervals (0.95).", min=0.01, max=0.9999)
]


@dataclass(frozen=True)
class Reading:
    """How to read the main files."""

    column: Annotated[
        list[str] | None,
        option(
            "NAME",
            "The mean speed; repeat for several, or give a pattern or U,V.",
            "--column",
            "-c",
        ),
    ] = None
    direction: Annotated[
        str | None, option("NAME|none", "The direction's column; by default the nearest vane.")
    ] = None
    units: Annotated[
        str | None, option("UNIT", "The file's units: m/s, knots, mph, km/h or '0.1 m/s'.")
    ] = None
    stations: Annotated[
        Path | None, option("FILE", "A table of site, lat, lon and maybe height.")
    ] = None
    lat: Annotated[float | None, option("DEGREES", "Latitude; south is negative.")] = None
    lon: Annotated[float | None, option("DEGREES", "Longitude; west is negative.")] = None
    nodes: Annotated[int, option("N", "How many of a grid's nearest nodes to read (4).")] = 4
    timezone: Annotated[
        str | None, option("ZONE", "The file's clock, such as Europe/Dublin or +01:00.")
    ] = None
    stamps: Annotated[str | None, option("start|end", "Which end of its period a stamp marks.")] = (
        None
    )
    dayfirst: Annotated[
        bool | None, option(None, "How to read 01/02/2020, if in doubt.", "--dayfirst/--monthfirst")
    ] = None
    missing: Annotated[list[str] | None, option("FLAG", "A further flag for a gap.")] = None
    site_column: Annotated[str | None, option("NAME", "The sites' column in a long table.")] = None
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[str | None, option("NAME", "A code page, such as cp1251.")] = None
    start: Annotated[str | None, option("DATE", "Use the record from this date.")] = None
    end: Annotated[str | None, option("DATE", "Use the record up to this date.")] = None
    drop: Annotated[list[str] | None, option("SITE", "Leave out this reference or station.")] = None
    exclude: Annotated[
        Path | None, option("FILE", "A table of periods to leave out: start, end and maybe site.")
    ] = None
    no_clean: Annotated[
        bool, option(None, "Keep impossible speeds and stuck runs.", "--no-clean")
    ] = False
    min_coverage: Annotated[
        float | None,
        option("SHARE", "Share of its values that a day needs (0.75).", min=0, max=1),
    ] = None


@dataclass(frozen=True)
class ReferenceReading:
    """How to read the references, where that differs from the site."""

    reference_column: Annotated[
        list[str] | None, option("NAME", "The references' speed, such as u100,v100.")
    ] = None
    reference_direction: Annotated[str | None, option("NAME|none", "Their direction.")] = None
    reference_units: Annotated[
        str | None, option("UNIT", "Their units; by default the file's, or else --units.")
    ] = None
    reference_timezone: Annotated[str | None, option("ZONE", "Their clock.")] = None
    reference_stamps: Annotated[str | None, option("start|end", "What their stamps mark.")] = None
    reference_dayfirst: Annotated[
        bool | None,
        option(None, "Their order of dates.", "--reference-dayfirst/--reference-monthfirst"),
    ] = None
    reference_sheet: Annotated[str | None, option("NAME", "Their sheet of a workbook.")] = None


@dataclass(frozen=True)
class MastReading:
    """How to read a whole mast. Any of these asks for one."""

    metadata: Annotated[
        Path | None, option("FILE", "The mast's IEA Task 43 description, as JSON.")
    ] = None
    mast: Annotated[
        bool, option(None, "Read all sensors, even if the file has one speed.", "--mast")
    ] = False
    sensor: Annotated[
        list[str] | None,
        option("NAME:KEY=VALUE", "Overrule a sensor, as in Ch1:height=80,boom=270 or Ch2=off."),
    ] = None
    shadow_width: Annotated[
        float | None, option("DEGREES", "The tower's shadow to each side (25).")
    ] = None
    keep: Annotated[
        Path | None, option("FILE", "A table of periods in which no fault is looked for.")
    ] = None


@dataclass(frozen=True)
class Exporting:
    """What to hand on to other programs."""

    export: Annotated[
        list[Path] | None,
        option("FILE", "Write the rose as .tab or windIO .yaml, or hourly series as .csv or .nc."),
    ] = None
    climate: Annotated[
        str | None, option("LEVEL", "The climate to export: P50, another such as P90, or mean.")
    ] = None
    export_draws: Annotated[
        int | None, option("N", "Export N equally likely climates instead.")
    ] = None
    sectors: Annotated[int, option("N", "Sectors of the exported rose (12).")] = 12


@dataclass(frozen=True)
class Modelling:
    """Which model to use."""

    model: Annotated[
        str | None, option("NAME", f"{', '.join(MODELS)}; by default the first.", "--model", "-m")
    ] = None
    settings: Annotated[
        list[str] | None, option("KEY=VALUE", "A model's option, such as order=2,0.", "--set")
    ] = None


@dataclass(frozen=True)
class Sampling:
    """How to sample."""

    seed: Seed = None
    draws: Annotated[int | None, option("N", "Draws kept from each chain.")] = None
    tune: Annotated[int | None, option("N", "Warm-up draws of each chain.")] = None
    chains: Annotated[int, option("N", "Number of chains (4).")] = 4
    quiet: Annotated[bool, option(None, "Show no progress.", "--quiet", "-q")] = False

    def arguments(self) -> dict[str, Any]:
        """Return them as `fit` and `assess` take them."""
        given = {name: value for name, value in vars(self).items() if name != "quiet"}
        return given | {"progress": not self.quiet}


@dataclass(frozen=True)
class Tuning(Sampling):
    """The same, for the commands that run NUTS throughout."""

    nuts_sampler: Annotated[str | None, option("NAME", "nutpie (the default) or pymc.")] = None
    target_accept: Annotated[float | None, option("P", "Raise it toward 1 if draws diverge.")] = (
        None
    )


@dataclass(frozen=True)
class Energy:
    """From speeds at the mast to a turbine's power."""

    turbine: Annotated[
        str | None,
        option(
            "NAME|FILE", "Built in, such as IEA-3.4MW, or a CSV or .wtg file.", "--turbine", "-t"
        ),
    ] = None
    rated_power: Annotated[float | None, option("KW", "For a normalised power curve.")] = None
    hub_height: Annotated[float | None, option("METRES", "The height of the results.")] = None
    height: Annotated[float | None, option("METRES", "The anemometer's height.")] = None
    shear: Annotated[
        str | None, option("X[+-SD]", "The power law's exponent, such as 0.2+-0.03.")
    ] = None
    roughness: Annotated[
        str | None, option("X[+-SD]|mast", "Roughness length in metres, for the log law.")
    ] = None
    air_density: Annotated[
        float | None, option("KG/M3", "Air density (a mast's own, or else 1.225).")
    ] = None
    losses: Annotated[
        list[str] | None,
        option(
            "[NAME=]X[+-SD]",
            "A loss, such as wakes=8%+-2%; repeat for several.",
            "--losses",
            "--loss",
        ),
    ] = None


@dataclass(frozen=True)
class Uncertainty:
    """What only a long-term assessment adds to `Energy`."""

    elevation: Annotated[
        float | None, option("METRES", "The hub's height above sea level, for air density.")
    ] = None
    temperature: Annotated[float | None, option("CELSIUS", "Its mean temperature.")] = None
    variation: Annotated[
        str | None, option("X[+-SD]|paper", "Variance of speeds within a day over their mean.")
    ] = None
    speed_uncertainty: Annotated[
        list[str] | None, option("[NAME=]SD", "From outside the model, such as anemometer=2%.")
    ] = None
    energy_uncertainty: Annotated[
        list[str] | None, option("[NAME=]SD", "The same for energy, such as curve=5%.")
    ] = None
    no_site_change: Annotated[
        bool,
        option(
            None, "Answer for the site as it stands, without its own change.", "--no-site-change"
        ),
    ] = False


@dataclass(frozen=True)
class Trial:
    """What a backtest tries."""

    days: Annotated[str, option("N,N", "Campaign lengths (30,90,365).")] = "30,90,365"
    hide: Annotated[
        list[str] | None, option("SITE", "Hide only this station; repeat for several.")
    ] = None
    sites: Annotated[int | None, option("N", "Hide only N stations, picked at random.")] = None
    runs: Annotated[int, option("N", "Campaigns of each length at a station (12).")] = 12
    best_reference: Annotated[
        bool, option(None, "Use only each campaign's best reference.", "--best-reference")
    ] = False
    years: Annotated[int | None, option("N", "Score the mean of N coming years instead.")] = None
    quantity: Annotated[
        str, option("NAME", "Score mean_speed (the default), power_density or mean_power.")
    ] = "mean_speed"
    turbine: Annotated[str | None, option("NAME|FILE", "For mean_power.", "--turbine", "-t")] = None
    expert: Annotated[
        str | None, option("BIAS+-SPREAD", "Also score a simulated expert, such as 5%+-10%.")
    ] = None


@dataclass(frozen=True)
class Workers:
    """Where many sites run."""

    jobs: Annotated[int, option("N", "Run sites in N processes.", "--jobs", "-j", min=1)] = 1
    scheduler: Annotated[str | None, option("ADDRESS", "Run sites on this Dask cluster.")] = None
    checkpoint: Annotated[
        Path | None, option("FOLDER", "Keep finished sites here, so that a rerun resumes.")
    ] = None


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of a command's dataclass arguments as an option of its own."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        n: p.annotation for n, p in declared.items() if is_dataclass(p.annotation)
    }

    def flat(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in declared.items()
        for parameter in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [own]
        )
    ]
    flat.__name__, flat.__doc__ = command.__name__, command.__doc__
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return flat
