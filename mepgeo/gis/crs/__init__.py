"""Coordinate reference systems, and the way to local metres and back."""
