"""The errors and warnings that bayeswind raises."""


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
