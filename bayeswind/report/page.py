"""The HTML report: one file that needs no network and runs no script."""

from collections.abc import Callable, Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from bayeswind import __version__
from bayeswind.assessment.result import Assessment
from bayeswind.errors import InputError
from bayeswind.plots.wording import horizon, in_words, rounded, site_title
from bayeswind.report import answers, checks, mast, tables, uncertainty, words
from bayeswind.report.cells import Strong
from bayeswind.report.inputs import data_checksums
from bayeswind.report.pictures import pictures
from bayeswind.studies.held_out import HeldOut, held_out_months

_HEADLINE = ("mean_speed", "power_density", "annual_energy", "capacity_factor")


def _attempt(make: Callable[..., Any], *arguments: Any) -> Any:
    """Return a part of the page, or in words why this result cannot have it."""
    try:
        return make(*arguments)
    except InputError as error:
        return str(error)


def _template() -> Any:
    environment = Environment(
        loader=PackageLoader("bayeswind.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(rounded=rounded, in_words=in_words)
    environment.tests["strong"] = lambda row: isinstance(row, Strong)
    return environment.get_template("page.html")


def render(
    result: Assessment, interval: float, title: str | None, files: Mapping[str, str], held_out: bool
) -> str:
    """Return the page. `files` has the checksums of the input files."""
    summary = result.summary(interval)
    measured = result.site is not None
    correlated = measured and result.references is not None
    months = _attempt(held_out_months, result) if held_out else "It was not asked for."
    tested = months if isinstance(months, HeldOut) else None
    return _template().render(
        result=result,
        title=title or f"Wind resource at {site_title(result)}",
        basis=words.basis(result),
        answer=words.answer(result, summary, interval),
        cards=summary.loc[summary.index.intersection(_HEADLINE)].to_dict(orient="index"),
        answers=answers.both(result, interval),
        period=horizon(result),
        interval=f"{100 * interval:g}%",
        pictures=pictures(result, tested),
        results=tables.results(result, summary, interval),
        losses=uncertainty.losses(result) if measured and result.turbine else None,
        unnamed_losses=words.unnamed_losses(result),
        uncertainty=uncertainty.budget(result),
        energy=in_words(uncertainty.energy_quantity(result)),
        classical=checks.classical(result, interval) if correlated else None,
        held_out=checks.held_out(tested) if tested else months,
        held_out_warnings=tested.warnings if tested else (),
        consistency=_attempt(checks.consistency, result) if correlated else None,
        records=tables.records(result) if measured else None,
        sensors=result.mast and mast.sensors(result.mast),
        conditions=result.mast
        and _attempt(mast.conditions, result.mast, result.settings["height"]),
        rose=_attempt(mast.rose, result, interval),
        prior=None if result.prior is None else tables.prior(result),
        sampler=tables.sampler(result) if measured else None,
        settings=tables.settings(result),
        left_out=words.left_out(result),
        checksums={**files, **data_checksums(result)},
        version=__version__,
    )
