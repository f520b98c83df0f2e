"""Solvers, which turn a scene and a goal into a field and paths. `registry.py` lists them."""
