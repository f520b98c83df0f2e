"""A scorer and a slow reference method. Nothing here imports mepgeo."""
