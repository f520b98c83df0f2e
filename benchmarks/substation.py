"""The example substation by day and by night, with its detectors and without."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

import mepgeo

from .independent.problem import Problem
from .report import Options, Report, at_most, worst
from .rivals.marching import yardstick

FILE = Path(__file__).parents[1] / "examples" / "substation.gpkg"


def layers(*names: str) -> list[str]:
    return [f"{FILE}|layername={name}" for name in names]


def as_drawn() -> dict[str, Any]:
    return {
        "sensors": layers("cameras", "detectors"),
        "obstacles": layers("fences", "buildings"),
        "detectors": layers("cable", "contacts"),
        "lights": layers("lights"),
        "field_map": {"night_radius": "ir_range"},
        "model": "camera",
        "target": "walker",
    }


def solved(night: bool, timing: str, has_detectors: bool) -> Any:
    given: dict[str, Any] = as_drawn() | {"night": night, "timing": timing}
    if not has_detectors:
        del given["detectors"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        site = mepgeo.Site(**given)
        return mepgeo.solve(site, "outside", *layers("goal"))


def outline() -> Problem:
    """The same ground and the same places of cameras, for the yardstick."""
    cameras, buildings, goal = (
        gpd.read_file(FILE, layer=name).geometry for name in ("cameras", "buildings", "goal")
    )
    sensors = cameras.get_coordinates().assign(model="attenuated", mu=1.0, **{"lambda": 1.0})
    area = shapely.box(*cameras.total_bounds).buffer(30, join_style="mitre")
    start = shapely.Point(area.bounds[:2])
    return Problem("substation", sensors, area, start, goal[2].centroid, tuple(buildings[:1]))


def turned_solve(degrees: float) -> float:
    """The seconds of a solve of the whole site, turned anticlockwise."""
    centre = shapely.box(*gpd.read_file(FILE, layer="fences").total_bounds).centroid

    def turned(address: str) -> gpd.GeoDataFrame:
        table = gpd.read_file(FILE, layer=address.partition("=")[2])
        if "azimuth" in table:  # a mount with several heads lists them
            heads = (str(each).split(";") for each in table["azimuth"])
            table["azimuth"] = [
                ";".join(str((float(a) - degrees) % 360) for a in it) for it in heads
            ]
        return table.set_geometry(table.rotate(degrees, centre))

    given = as_drawn()
    given |= {name: list(map(turned, it)) for name, it in given.items() if isinstance(it, list)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mepgeo.MepgeoWarning)
        return mepgeo.solve(mepgeo.Site(**given), "outside", turned(*layers("goal"))).seconds


def examine(night: bool, timing: str) -> dict[str, Any]:
    row: dict[str, Any] = {"case": f"{'Night' if night else 'Day'}, timing {timing}"}
    for name, has_detectors in (("without", False), ("with", True)):
        runs = [solved(night, timing, has_detectors) for _ in range(2)]
        row[name] = runs[0].paths["exposure"][0]
        row[f"{name} s"] = min(each.seconds for each in runs)
    return row


def run(options: Options) -> Report:
    records = [examine(night, how) for how in ("unknown", "ignored") for night in (False, True)]
    runs = pd.DataFrame(records).set_index("case")
    added = runs["with s"] / runs["without s"] - 1
    table = pd.DataFrame(
        {
            "Detections without detectors": runs["without"].map("{:.3g}".format),
            "With them": runs["with"].map("{:.3g}".format),
            "Time without (s)": runs["without s"].map("{:.1f}".format),
            "Time with (s)": runs["with s"].map("{:.1f}".format),
        }
    )
    is_drawn = runs.index.str.endswith("unknown")
    angle, unit = 1 + options.seeds[0] % 89, yardstick(outline())
    drawn, turned = (min(turned_solve(degrees) for _ in range(3)) for degrees in (0, angle))
    figures = [
        at_most("One solve by day, as drawn", drawn / unit, 4, " Y", f"{drawn:.2f} s"),
        at_most(f"The same, turned by {angle}°", turned / unit, 4, " Y", f"{turned:.2f} s"),
        worst("The most that the detectors add to the time", added[is_drawn], 0.3, "%"),
        worst("The same with the timing ignored", added[~is_drawn], 0.3, "%"),
    ]
    return Report(figures, [table.reset_index(names="Case")], records)
