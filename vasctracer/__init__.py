"""Tracer transport in vascular networks."""
