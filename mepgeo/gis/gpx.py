"""GPX, as handheld receivers write it. Its routes and its tracks are both lines."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyogrio

from ..options.columns import VERTEX_TIMES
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
    parts = [read_features(file, blank, reading, name) for name in names]
    if blank.role in ("routes", "patrols") and names[-1] == "tracks":
        parts[-1] = _with_times(parts[-1], file)
    return merged(parts, names)


def _with_times(tracks: Layer, file: Path) -> Layer:
    """Each track with the times of its points, but for one that is alone in its segment."""
    points = pyogrio.read_dataframe(
        file, "track_points", read_geometry=False, datetime_as_string=True
    )
    if points["time"].isna().all():
        return tracks
    points = points[points.duplicated(["track_fid", "track_seg_id"], keep=False)]
    times = points["time"].fillna("").groupby(points["track_fid"]).agg(",".join)
    return replace(tracks, table=tracks.table.assign(**{VERTEX_TIMES: pd.Series(times)}))
