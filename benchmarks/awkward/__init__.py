"""Seeded awkward cases whose answers are known by other means. `python benchmarks/awkward_run.py` runs them."""
