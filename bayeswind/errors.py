"""The errors and warnings that bayeswind raises."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Data or an argument cannot be used; the message names the cause and the remedy."""


class BayeswindWarning(UserWarning):
    """Base class of every warning below, so that one filter can catch them all."""


class DataWarning(BayeswindWarning):
    """A record looks wrong, or is too poor for what is asked of it."""


class SamplingWarning(BayeswindWarning):
    """The sampler had trouble: high R-hat, few effective draws, or divergences."""


class CoverageWarning(BayeswindWarning):
    """The model's intervals are known to be too narrow for this use."""


class PriorWarning(BayeswindWarning):
    """An expert's prior conflicts with the data, or could not be met as stated."""


def issue(notes: Iterable[BayeswindWarning]) -> None:
    """Issue warnings in the name of whoever called the public function that calls this."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def warning_kind(warning: BayeswindWarning) -> type[BayeswindWarning]:
    """Return which of the classes above a warning belongs to."""
    return next(kind for kind in type(warning).__mro__ if kind.__module__ == __name__)


def restored(texts: list[str], kinds: list[str] | None) -> tuple[BayeswindWarning, ...]:
    """Rebuild saved warnings. Those from files that name no classes count as `DataWarning`."""
    known = {kind.__name__: kind for kind in BayeswindWarning.__subclasses__()}
    pairs = zip(texts, kinds or [""] * len(texts), strict=True)
    return tuple(known.get(kind, DataWarning)(text) for text, kind in pairs)
