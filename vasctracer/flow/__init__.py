"""Steady blood flow on arrays: viscosity, the pressure solve, directions and balancing."""
