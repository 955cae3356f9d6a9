"""The package's likelihoods as PyMC distributions, for use in your own models."""
