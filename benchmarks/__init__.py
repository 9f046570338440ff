"""Whole-process benchmarks of the installed command. Run `python -m benchmarks`."""
