"""Kalman filtering of many series that share a few stationary states."""
