"""`bayeswind backtest`."""

import dataclasses
from pathlib import Path
from typing import Any

import bayeswind as bw
from bayeswind.cli import console, values
from bayeswind.cli.files import Inputs, check_outputs
from bayeswind.cli.options import Modelling, Reading, ReferenceReading, Sampling, Trial, Workers
from bayeswind.cli.workers import executor
from bayeswind.data.atomic import atomic_path, json_text, write_csv, write_text
from bayeswind.data.readers.sources import expand
from bayeswind.data.wind import in_utc
from bayeswind.errors import InputError


def run_backtest(
    paths: list[Path],
    reference_paths: list[Path],
    reading: Reading,
    reference_reading: ReferenceReading,
    trial: Trial,
    modelling: Modelling,
    sampling: Sampling,
    workers: Workers,
    as_json: bool,
    report: Path | None,
    plot: Path | None,
) -> None:
    """Run the backtest, then print and write its scores."""
    check_outputs(
        [(report, (".csv", ".json")), (plot, (".png", ".svg", ".pdf"))],
        [*paths, *reference_paths, reading.stations, reading.exclude, trial.turbine],
    )
    if reading.no_clean:
        raise InputError(
            "A backtest always cleans the records that are its truth. Drop --no-clean."
        )
    arguments = _arguments(trial) | sampling.arguments() | {"model": values.chosen_model(modelling)}
    inputs = Inputs(reading)
    wind = inputs.network(paths)
    if reference_paths:
        others = Inputs(dataclasses.replace(reading, drop=None))  # --drop names stations
        references = others.references(expand(reference_paths), reference_reading, [wind])
        references = others.covered(others.cleaned(references))
        inputs.account += others.account
        if "timezone" in wind.attrs:
            wind, references = in_utc(wind), in_utc(references)
        arguments["references"] = references
    with executor(workers) as pool:
        result = bw.backtest(wind, executor=pool, checkpoint=workers.checkpoint, **arguments)
    answer = result.to_dict() | {"read": inputs.account}
    try:
        if as_json:
            console.print_json(answer)
        else:
            heading, table = result._shown()
            console.print_table(table, [heading], digits=None)
    finally:  # a closed pipe, as after `| head`, must not cost the files
        _write(result, answer, report, plot)


def _write(result: Any, answer: dict[str, Any], report: Path | None, plot: Path | None) -> None:
    if report is not None:
        if report.suffix.lower() == ".csv":
            write_csv(report, result.summary().to_csv(lineterminator="\n"))
        else:
            write_text(report, json_text(answer))
        console.note(f"Wrote {report}.")
    if plot is not None:
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")  # needs no window, unlike pyplot
        result.plot(ax=figure.subplots())
        with atomic_path(plot) as scratch:
            figure.savefig(scratch, dpi=150)
        console.note(f"Wrote {plot}.")


def _arguments(trial: Trial) -> dict[str, Any]:
    if trial.hide and trial.sites is not None:
        raise InputError("Give --hide or --sites, not both.")
    return {
        "days": values.whole_numbers("days", trial.days),
        "sites": trial.hide or trial.sites,
        "runs": trial.runs,
        "best_reference": trial.best_reference,
        "years": trial.years,
        "quantity": trial.quantity,
        "turbine": trial.turbine,
        "expert": None if trial.expert is None else values.uncertain("expert", trial.expert),
    }
