"""Refining a route into the path of least exposure near it."""
