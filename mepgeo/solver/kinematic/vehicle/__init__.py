"""A vehicle with a least turning radius."""
