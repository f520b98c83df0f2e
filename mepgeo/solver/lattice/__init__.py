"""Trips with one more state than their place: a sweep over a lattice, and refinement in a tube."""
