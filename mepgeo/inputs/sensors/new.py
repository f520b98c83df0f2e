"""New sensors: their model from the user's words, and back to attributes that can be appended."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...analysis.placing.mounts import SensorType
from ...errors import InputError
from ...gis.layer import Layer
from ...gis.text.units import heading_factor
from ...gis.write.rasters import round_number
from ...options.sensors import (
    CYCLIC,
    DARK,
    MODEL,
    MODEL_NAMES,
    MODELS,
    OPTIONAL,
    PARAMETERS,
    VERTICAL,
)
from ...sensing.curves import DISTANCE, VALUE, as_text
from ...sensing.models import ModelLike, defaults_of
from ...sensing.optics import density_at_one_metre, has_own_range
from ...sensing.sensors import CAMERA, Sensors
from ...solver.domain.free_space import free_space
from ...util.messages import listing, warn
from ..attributes import attributes
from ..problem import CheckedProblem
from ..site import CheckedSite
from .curves import curve_text, ranges_of
from .own_values import split_arrays
from .table import sensors_of

_UNSET = {name: PARAMETERS[name].unset for name in OPTIONAL if name != "azimuth"}


def sensor_type_of(problem: CheckedProblem, model: ModelLike) -> SensorType:
    """Without a model's name, what is not given comes from the commonest existing sensor."""
    site, given = problem.site, defaults_of(model)
    for name in split_arrays(given)[1]:
        raise InputError(f"New sensors are all alike. Give one value for {PARAMETERS[name]}.")
    if "curve" in given or given.get("model") == "curve":
        curve = given.get("curve", site.defaults.get("curve"))
        given = {"model": "curve"} | given | {"curve": curve and curve_text(curve, site.reading)[0]}
    if "model" not in given:
        if not len(site.sensors):
            raise InputError(
                f"The site has no sensor for new ones to be like. Give {MODEL.set_to()}."
            )
        usual = _commonest(site.sensors)
        if "focal_length" in given and usual["model"] == "camera":
            usual.pop("fov", None)
        elif "fov" in given:
            usual.pop("focal_length", None)
        given = usual | given
    is_camera = given["model"] == "camera"
    if missing := [name for name in MODELS[given["model"]].needs if name not in given]:
        remedy = listing([PARAMETERS[name].set_to() for name in missing])
        raise InputError(
            f"The new sensors' {given['model']} model needs {listing(missing)}. Give {remedy}."
        )
    if "radius" in site.defaults and not is_camera:
        # An empty attribute would take that default, so "no limit" has to be a number.
        given.setdefault("radius", round_number(10 * free_space(problem.scene).size))
    heights_count = site.target_height is not None
    if heights_count and len(site.sensors):
        given.setdefault("height", usual_height(site.sensors))
    aimed = ("fov" in given or is_camera) and "azimuth" not in given
    layer = Layer("new sensors", shapely.points([[0, 0]]), pd.DataFrame(index=[0]), bare=True)
    sensor = sensors_of(
        layer,
        site.frame,
        given | ({"azimuth": 0} if aimed else {}),
        {},
        heights_count,
        site.timing.timing,
        site.options["night"],
    )[0]
    if len(sensor) > 1:
        raise InputError("A new sensor has one direction. Give one azimuth, or none to aim it.")
    return SensorType(sensor, aimed and bool(sensor.fov[0] < 360))


def usual_height(sensors: Sensors) -> float:
    return float(np.quantile(sensors.height, 0.5, method="lower"))


def _curve_of(sensors: Sensors, row: int) -> dict[str, str]:
    spline = sensors.curve[row]
    return {} if spline is None else {"curve": as_text(spline[:, DISTANCE], spline[:, VALUE])}


def _commonest(sensors: Sensors) -> dict[str, Any]:
    def described(row: int) -> tuple[tuple[str, Any], ...]:
        model = MODEL_NAMES[sensors.model[row]]
        values = {
            name: float(sensors.column(name)[row])
            for name in (*MODELS[model].needs, *_UNSET)
            if name not in (*VERTICAL, *CYCLIC)
        }
        values = {name: value for name, value in values.items() if value != _UNSET.get(name)}
        if model == "camera":  # its range may follow from its picture, and it always has a fov
            values["fov"] = float(sensors.fov[row])
            values.setdefault("radius", np.inf)
            if np.isfinite(sensors.focal_length[row]):
                values |= {name: float(sensors.column(name)[row]) for name in MODELS[model].takes}
            if not has_own_range(sensors[[row]])[0]:
                del values["radius"]
        return ("model", model), *values.items(), *_curve_of(sensors, row).items()

    # A camera with no direction sees all round, which its lens does not.
    optics = (sensors.pixels, sensors.fov, sensors.focal_length, sensors.sensor_width)
    lensed = np.isclose(sensors.lam, density_at_one_metre(*optics))
    lensed &= (sensors.fov < 360) | np.isnan(sensors.focal_length)
    if (sound := lensed | (sensors.model != CAMERA)).any():
        sensors = sensors[sound]
    found = dict(Counter(map(described, range(len(sensors)))).most_common(1)[0][0])
    limited = sensors.vfov < 360
    # A frustum's vfov follows from the new camera's own picture.
    stated = {"tilt": limited & ~np.isnan(sensors.tilt), "vfov": limited & (sensors.frustum == 0)}
    for name, rows in stated.items():
        if rows.sum() > len(sensors) / 2:
            found[name] = round(float(np.median(sensors.column(name)[rows])))
    if len(framed := sensors[sensors.frustum > 0]) and found["model"] == "camera":
        high, wide = (np.tan(np.radians(each) / 2) for each in (framed.vfov, framed.fov))
        shape = float(np.quantile(high / wide, 0.5, method="lower"))
        found["pixels"] = f"{found['pixels']:g}x{found['pixels'] * shape:.0f}"
        if shape > 1 and "sensor_width" in found:
            found["sensor_width"] *= shape  # which is the chip's longer side
    if found["model"] != "camera" and "vfov" not in found:
        found.pop("tilt", None)
    return found


def parameters_of(site: CheckedSite, sensors: Sensors) -> dict[str, Any]:
    """All that a solve must be told of these sensors, whatever the existing layer's defaults."""
    model, defaults = MODEL_NAMES[sensors.model[0]], site.defaults
    stated = {name for name, unset in _UNSET.items() if sensors.column(name)[0] != unset}
    stated |= set(defaults)
    if site.target_height is None:
        stated -= set(VERTICAL)
    else:
        stated |= {"height", "tilt", "vfov"} if {"tilt", "vfov"} & stated else {"height"}
    stated -= set(() if site.options["night"] else DARK)
    stated -= {"detect_time"} if sensors.detect_time[0] == np.inf else set()
    if not site.timing.timing:
        stated -= set(CYCLIC)
    elif sensors.period[0] == np.inf:
        stated.discard("period")
    if "radius" not in defaults and sensors.radius[0] == ranges_of(sensors.curve[:1])[0]:
        stated.discard("radius")
    if model == "camera":
        stated.add("fov")
        if "radius" not in defaults and not has_own_range(sensors)[0]:
            stated.discard("radius")
    if sensors.fov[0] < 360 or "azimuth" in stated:
        stated |= {"azimuth", "fov"}
    lens = MODELS[model].takes if np.isfinite(sensors.focal_length[0]) else ()
    names = dict.fromkeys([*MODELS[model].needs, *lens, *(n for n in OPTIONAL if n in stated)])
    columns = {name: sensors.column(name) for name in names}
    if "azimuth" in columns:
        columns["azimuth"] = (sensors.azimuth - site.frame.north(sensors.xy)) % 360
    texts = {"model": model} | _curve_of(sensors, 0)
    return {name: np.full(len(sensors), text, object) for name, text in texts.items()} | columns


def as_attributes(site: CheckedSite, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters under the names, and in the types, that the existing layer has for them."""
    layer, field_map = site.sensor_layer, site.reading.field_map
    defaults, columns = site.defaults, {}
    lacking, spoilt = list[str](), list[str]()
    for name, values in parameters.items():
        column = next(iter(attributes(layer, name, field_map)), None)
        if (
            column
            and name in PARAMETERS
            and (factor := heading_factor(column, PARAMETERS[name].kind.unit))
        ):
            values = values / factor  # as the heading says
        kind = layer.table[column].dtype.kind if column else "f"
        columns[column or name] = (
            np.array(list(map(str, values)), object) if kind == "O" else values
        )
        if column is None and str(defaults.get(name)) not in (str(values[0]), _short(values[0])):
            (spoilt if name in field_map else lacking).append(name)
        elif kind in "iu" and name != "model" and (values % 1).any():
            warn(
                f"{layer.subject()} keeps whole numbers in {column!r}, which would round the new "
                f"sensors' {name}. Make it a decimal attribute before you append them."
            )
    if lacking:
        warn(
            f"{layer.subject()} has no attribute for {listing(lacking, 9)}. When you append the "
            "new sensors, add those too: merge the layers, or use ogr2ogr -addfields."
        )
    if spoilt:
        warn(
            f"The field map ignores {listing(spoilt, 9)}, which the new sensors need. Before you "
            "append them, rename the existing attribute instead."
        )
    return columns


def _short(value: Any) -> str:
    return str(value).removesuffix(".0")
