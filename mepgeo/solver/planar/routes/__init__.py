"""Choosing the route: the traced one, its alternatives, and a check against the field."""
