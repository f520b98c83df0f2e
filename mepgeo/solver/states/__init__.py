"""Trips with a heading or an elevation: one march over states, and one refiner, for any motion."""
