"""Over terrain: a graph on a lattice, narrowed to the best routes, and their exact refinement."""
