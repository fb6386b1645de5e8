"""From a file to a `Network`: parse it, settle names and units, repair it, and find its flow."""

from vasctracer.readers.injection import read_injection
from vasctracer.readers.survey import read_network

__all__ = ["read_injection", "read_network"]
