"""Experts' opinions about a site, as probability distributions."""
