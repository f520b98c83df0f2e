"""The field: the least exposure from each vertex of the mesh to the goal."""
