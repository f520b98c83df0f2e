"""Compiling the kernels ahead of need, by solving tiny sites of every kind."""
