"""Checks on records, residuals and chains."""
