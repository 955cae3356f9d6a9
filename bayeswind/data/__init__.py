"""Readers, units, time grids, transforms and distances."""
