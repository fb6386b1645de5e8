"""Experiments that run the methods many times, and measure them against a reference."""

TOLERANCE = 0.02  # the error that `study` accepts by default
