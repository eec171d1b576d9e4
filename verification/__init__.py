"""Reference cases and benchmarks: `python -m verification`."""
