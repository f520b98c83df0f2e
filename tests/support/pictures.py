"""Reading what a figure shows."""

import numpy as np
from matplotlib import colors, image


def share_of_colour(file, colour):
    """The share of a PNG's pixels that have this colour."""
    pixels = image.imread(file)[..., :3]
    return (np.abs(pixels - colors.to_rgb(colour)).max(axis=2) < 0.02).mean()
