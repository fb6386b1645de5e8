"""The benchmark and its baselines. None of it is part of the package."""
