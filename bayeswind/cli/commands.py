"""The commands and their arguments."""

from pathlib import Path
from typing import Annotated

import typer

from bayeswind import __version__
from bayeswind.cli.options import (
    Energy,
    Exporting,
    Interval,
    Json,
    MastReading,
    Modelling,
    Reading,
    ReferenceReading,
    Sampling,
    Seed,
    Trial,
    Tuning,
    Uncertainty,
    Workers,
    grouped,
    option,
)
from bayeswind.cli.project import is_project
from bayeswind.cli.topics import CommandByTopic

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables or netCDF files.")]
SavedFit = Annotated[Path, typer.Argument(metavar="FIT", help="A file from `bayeswind fit`.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"bayeswind {__version__}")
        raise typer.Exit


def about(
    version: Annotated[
        bool, option(None, "Show the version.", "--version", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """A site's long-term wind and power from a short record, and how sure that is.

    Results go to standard output; progress and warnings to standard error. The exit status is 0,
    or 2 for bad input.
    """


def demo(*, as_json: Json = False, modelling: Modelling, sampling: Tuning) -> None:
    """Assess Belmullet from 320 days, beside its true 18-year mean."""
    from bayeswind.cli.assess import run_demo

    run_demo(modelling, sampling, as_json)


def assess(
    sites: Annotated[
        list[Path],
        typer.Argument(metavar="SITE...", help="The site's record, a file a site; or a project."),
    ],
    *,
    references: Annotated[
        list[Path] | None,
        option("FILE...", "Long records nearby, or a saved fit of them.", "--references", "-r"),
    ] = None,
    prior: Annotated[
        list[str] | None,
        option("TEXT|FILE", "An opinion, such as 'mean_speed: 6 to 8 @ 90%'; several are pooled."),
    ] = None,
    years: Annotated[str, option("N,N", "Horizons of coming years (1,10,20).")] = "1,10,20",
    interval: Interval = 0.95,
    as_json: Json = False,
    full: Annotated[bool, option(None, "Print every quantity and horizon.", "--full")] = False,
    report: Annotated[
        list[Path] | None, option("FILE", "Write an .html page, or a .csv or .json summary.")
    ] = None,
    no_held_out: Annotated[
        bool, option(None, "Skip the page's check on held-out months.", "--no-held-out")
    ] = False,
    save: Annotated[
        Path | None, option("FILE", "Save the result as .nc, for bayeswind.load.", "--save", "-o")
    ] = None,
    name: Annotated[str | None, option("TEXT", "What to call the site.")] = None,
    join: Annotated[
        bool, option(None, "The files are parts of one site's record.", "--join")
    ] = False,
    exporting: Exporting,
    reading: Reading,
    mast_reading: MastReading,
    reference_reading: ReferenceReading,
    energy: Energy,
    uncertainty: Uncertainty,
    modelling: Modelling,
    sampling: Tuning,
    workers: Workers,
) -> None:
    """Correct a site's wind to the long term (MCP), with P50 and P90 of speed and AEP.

    \b
    bayeswind assess mast.csv --column Spd80mN --references era5.nc --lat 55.5 --lon 7.9
    bayeswind assess project.toml

    A project file has these options' names as keys, and `site` for the site's files.
    With several sites, put {site} in the names given to --report, --save and --export.
    """
    from bayeswind.cli.assess import assess_arguments, run_assess
    from bayeswind.cli.outputs import Outputs

    run_assess(
        [path for path in sites if not is_project(path)],
        references or [],
        reading,
        reference_reading,
        assess_arguments(prior or [], years, energy, uncertainty, modelling, sampling),
        Outputs(interval, as_json, report or [], save, exporting, full, not no_held_out),
        workers,
        name=name,
        join=join,
        other_inputs=[energy.turbine, *(prior or []), *filter(is_project, sites)],
        mast_reading=mast_reading,
    )


def backtest(
    files: Files,
    *,
    references: Annotated[
        list[Path] | None,
        option("FILE...", "Score against these, not the other stations.", "--references", "-r"),
    ] = None,
    trial: Trial,
    as_json: Json = False,
    report: Annotated[Path | None, option("FILE", "Write the scores as .csv or .json.")] = None,
    plot: Annotated[
        Path | None, option("FILE", "Draw the calibration plot as .png, .svg or .pdf.")
    ] = None,
    reading: Reading,
    reference_reading: ReferenceReading,
    modelling: Modelling,
    sampling: Sampling,
    workers: Workers,
) -> None:
    """Hide each station of a network, and score errors and coverage."""
    from bayeswind.cli.backtest import run_backtest

    records = (files, references or [], reading, reference_reading)
    run_backtest(*records, trial, modelling, sampling, workers, as_json, report, plot)


def fit(
    files: Files,
    *,
    save: Annotated[
        Path | None, option("FILE", "Save the fit as .nc.", "--save", "--output", "-o")
    ] = None,
    check: Annotated[
        bool, option(None, "Also compare the model with the data.", "--check")
    ] = False,
    interval: Interval = 0.95,
    as_json: Json = False,
    reading: Reading,
    modelling: Modelling,
    sampling: Tuning,
) -> None:
    """Fit a model, and save it for assess, simulate or forecast."""
    from bayeswind.cli.series import run_fit

    run_fit(files, reading, modelling, sampling, save, check, interval, as_json)


def simulate(
    saved: SavedFit,
    *,
    steps: Annotated[int | None, option("N", "How many time steps; by default a year's.")] = None,
    start: Annotated[str | None, option("DATE", "The first stamp; by default the next.")] = None,
    end: Annotated[str | None, option("DATE", "The last stamp, in place of --steps.")] = None,
    draws: Annotated[int, option("N", "How many series (1).", min=1)] = 1,
    seed: Seed = None,
    output: Annotated[
        Path | None, option("FILE", "Write .csv or .nc, and print nothing.", "--output", "-o")
    ] = None,
    as_json: Json = False,
    energy: Energy,
) -> None:
    """Simulate speeds in m/s, or a turbine's power in kW, as CSV."""
    from bayeswind.cli.series import run_simulate

    run_simulate(saved, (start, end, steps), draws, seed, energy, output, as_json)


def forecast(
    saved: SavedFit,
    *,
    steps: Annotated[int, option("N", "How many time steps ahead (6).", min=1)] = 6,
    latest: Annotated[
        Path | None, option("FILE", "Newer speeds to start from, for ArmaGarch and VarGarch.")
    ] = None,
    column: Annotated[list[str] | None, option("NAME", "That file's speed.")] = None,
    units: Annotated[str | None, option("UNIT", "Its units, if it does not say.")] = None,
    timezone: Annotated[
        str | None, option("ZONE", "Its clock, if the fit's data were moved to UTC.")
    ] = None,
    draws: Annotated[int, option("N", "How many paths to summarise (2000).", min=2)] = 2000,
    seed: Seed = None,
    interval: Interval = 0.95,
    output: Annotated[
        Path | None, option("FILE", "Write .csv, and print nothing.", "--output", "-o")
    ] = None,
    as_json: Json = False,
    energy: Energy,
) -> None:
    """Forecast speeds, and a turbine's power, from a saved fit."""
    from bayeswind.cli.series import run_forecast

    run_forecast(
        saved,
        latest,
        Reading(column=column, units=units, timezone=timezone),
        steps,
        draws,
        seed,
        interval,
        energy,
        output,
        as_json,
    )


def application(chosen: str | None) -> typer.Typer:
    """Assemble the commands. Only the chosen one gets its options, as building them takes time."""
    # Plain help: drawing it with rich would take longer than everything else in `--help`.
    app = typer.Typer(
        callback=about,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for command in (demo, assess, backtest, fit, simulate, forecast):
        register = app.command(command.__name__, cls=CommandByTopic, help=command.__doc__)
        register(grouped(command) if command.__name__ == chosen else lambda: None)
    return app
