"""A graph on a square lattice over the free space, and its trees of least cost."""
