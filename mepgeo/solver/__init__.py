"""Mesh, field and paths for an intensity and a free space, in local metres."""
