"""Strips of ground whose exposure can be worked out on paper, and a way to follow remedies."""

import math

from support.layers import command

CROSSING = 2 * math.sqrt(15**2 - 10**2)
"""Along the side of a strip 40 m by 20 m, past a disc of 15 m in its middle."""

DISC = ["--model", "boolean", "--param", "radius=15"]


def strip(folder):
    (folder / "area.csv").write_text('wkt\n"POLYGON ((0 0, 40 0, 40 20, 0 20, 0 0))"\n')
    return ["--area", folder / "area.csv", "--crs", "local", "--start", "0,10", "--goal", "40,10"]


def exposure(capsys, *words):
    """The exposure of the first path, and all the warnings as one text."""
    status, result = command(capsys, "solve", *words, "--accuracy", "draft")
    assert status == 0, result
    return result["paths"][0]["exposure"], " ".join(result["warnings"])
