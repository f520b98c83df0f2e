"""GPX, as handheld receivers write it. Its routes and its tracks are both lines."""

from pathlib import Path

import pyogrio

from .features import read_features
from .layer import Layer, Reading, merged

_LINES = ["routes", "tracks"]
_BOTH = "routes and tracks"


def gpx_layers(file: Path, role: str, wanted: str | None) -> list[str]:
    """GDAL always lists five layers, two of which are the vertices of two others."""
    if wanted is not None:
        return [*pyogrio.list_layers(file)[:, 0], _BOTH]
    names = [] if role == "sensors" else _LINES
    if role in ("sensors", "start", "goal", "candidates"):
        names = ["waypoints", *names]
    counts = (pyogrio.read_info(file, layer=name, force_feature_count=True) for name in names)
    names = [name for name, info in zip(names, counts, strict=True) if info["features"]]
    return [*names[:-2], _BOTH] if names[-2:] == _LINES else names


def read_gpx(file: Path, blank: Layer, reading: Reading) -> Layer:
    names = _LINES if blank.name == _BOTH else [blank.name or ""]
    return merged([read_features(file, blank, reading, name) for name in names], names)
