"""Benchmarks of the solver. See benches/README.md."""
