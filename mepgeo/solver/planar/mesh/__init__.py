"""The triangles that the field is solved on, with the cost sampled on them."""
