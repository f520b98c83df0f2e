"""The products that a plan may buy: sensors by the piece, and detectors and barriers by the metre.

A sensor's row is read as a row of the site's sensors would be, so an empty cell takes the site's
setting. What would change how the rest of the site is read is left out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..gis import sources
from ..gis.layer import Address, FieldMap, Layer, plain
from ..gis.sources import Source
from ..gis.text import values
from ..gis.text.data_sheets import picture_shape
from ..options.columns import likely_columns
from ..options.improving import BUDGET, CATALOGUE
from ..options.inputs import OCCLUSION
from ..options.sensors import CYCLIC, MODEL_NAMES, MODELS, PARAMETERS, VERTICAL
from ..options.target import NAMED_TARGETS
from ..options.timing import UNKNOWN
from ..sensing.sensors import Sensors
from ..util import limits
from ..util.messages import alert, choices, listing, muted, quoted, warn
from .adoption import names_products
from .attributes import attributes, first_filled, is_filled, is_given, own_columns
from .ground.delays import stated_delays
from .prices import is_price_heading, prices_in
from .sensors.detectors import are_too_high, chances_in, has_chances
from .sensors.new import usual_height
from .sensors.table import numbers_of, sensors_of
from .sensors.timing import to_count_time
from .site import CheckedSite
from .target.profile import Target, hovers

SENSOR, DETECTOR, BARRIER = KINDS = "sensor", "detector", "barrier"
MADE_UP = "The example catalogue's products and prices are made up, so the cost is no quotation."
_EXAMPLE = Path(__file__).with_name("example_catalogue.csv")
_LENS = ("focal_length", "sensor_width")
_ANYONE = (None, *NAMED_TARGETS)

ByTarget = Mapping[str | None, float]
"""A value for each named target, and under None for one with no name."""


@dataclass(frozen=True, eq=False)
class Product:
    name: str
    kind: str
    price: float  # of one sensor, or of a metre
    row: Layer  # its own, of the catalogue
    model: dict[str, Any] = field(default_factory=dict)  # a sensor's, with all its parameters
    values: ByTarget = field(default_factory=dict)  # a detector's pd, or a barrier's delay
    height: float = np.nan  # of a detector or a barrier

    def pd(self, target: CheckedSite) -> float:
        """The chance that it detects that site's target at a crossing."""
        body = target.target
        if self.kind != DETECTOR or hovers(body) or are_too_high([self.row], body)[0]:
            return 0.0
        return self.values[body.name]

    def delay(self, target: CheckedSite) -> float:
        """The seconds that it holds up that site's target."""
        body = target.target
        if self.kind != BARRIER or body.breach is False or body.altitude is not None:
            return 0.0
        return self.values[body.name]


class Catalogue(tuple[Product, ...]):
    origin: Address | None = None
    assumptions: tuple[str, ...] = ()

    def emptied(self) -> Catalogue:
        """With nothing to buy. Its file is still an input."""
        none = Catalogue()
        none.origin = self.origin
        return none

    def check_affordable(self, budget: float) -> None:
        if self and 0 < budget < (cheapest := min(self, key=lambda it: it.price)).price:
            each = "" if cheapest.kind == SENSOR else " a metre"
            raise InputError(
                f"No product is affordable for {budget:,.12g}. The cheapest is “{cheapest.name}” "
                f"({cheapest.row.mention([0])}), at a price of {cheapest.price:,.12g}{each}. Raise "
                f"the budget, or give {BUDGET.set_to(0)} to re-aim only."
            )


def catalogue_of(source: Source, site: CheckedSite) -> Catalogue:
    """With no source it is empty. If heights count for some target, `site` is that target's."""
    if source is None:
        return Catalogue()
    is_example = CATALOGUE.kind.is_word(source)
    reading = site.reading._replace(encoding=None) if is_example else site.reading
    layer = sources.read(_EXAMPLE if is_example else source, CATALOGUE.name, reading)
    listed = list(_listed(layer))
    # The site's map serves where the catalogue has such a column, and a plain name serves too.
    field_map = {
        name: (*found, *attributes(layer, name, {}))
        for name, columns in site.reading.field_map.items()
        if (found := tuple(filter(None, map(layer.column, columns))))
    }
    if names_products(layer, field_map):
        field_map["model"] = ()
    assumed = [MADE_UP] * is_example
    products = []
    for product in listed:
        if product.kind == SENSOR:
            model, taken = _model_of(product, site, field_map)
            products.append(replace(product, model=model))
            if taken:
                assumed.append(f"“{product.name}” takes the site's {listing(taken, len(taken))}.")
        else:
            own = (_chances if product.kind == DETECTOR else _delays)(product.row, site, field_map)
            columns = own_columns(product.row, "height", "m")
            (height,) = first_filled(product.row, columns, _metres)
            products.append(replace(product, values=own, height=height))
    catalogue = Catalogue(products)
    catalogue.origin, catalogue.assumptions = layer.origin, tuple(assumed)
    return catalogue


def with_plain_prices(layer: Layer) -> Layer:
    """For a copy, which would not show what its marks mean. Its faults are told now."""
    list(_listed(layer))
    column = str(_price_column(layer))
    return replace(layer, table=layer.table.assign(**{column: prices_in(layer, column)}))


def _price_column(layer: Layer) -> str | None:
    return layer.column("price") or next(filter(is_price_heading, layer.table), None)


def _listed(layer: Layer) -> Iterator[Product]:
    """Each row's name, kind and price."""
    columns = {
        "product": layer.column("product", "name"),
        "kind": layer.column("kind", "type"),
        "price": _price_column(layer),
    }
    if lacking := [name for name, column in columns.items() if column is None]:
        raise InputError(
            f"{layer.subject()} has no column {listing(lacking, last='or')}. Its columns are "
            f"{quoted(layer.table.columns)}. Head three of them product, kind and price."
        )
    layer = layer[layer.table.map(values.tidy).any(axis=1).to_numpy(bool)] if len(layer) else layer
    if not len(layer):
        raise InputError(f"{layer.subject()} lists no product. Give each a row.")
    remedy = "Keep those that suit this site."
    limits.at_most(len(layer), limits.MOST_PRODUCTS, "products in the catalogue", remedy)
    names, kinds = (layer.table[columns[heading]] for heading in ("product", "kind"))
    prices, known = prices_in(layer, str(columns["price"])), dict[str, int]()
    for at, (cell, word, price) in enumerate(zip(names, kinds, prices, strict=True)):
        row, name = layer[np.array([at])], " ".join(str(cell).split())
        if not values.tidy(cell):
            raise InputError(f"{row.subject([0])}: no product. Fill in its name.")
        if (first := known.setdefault(plain(name), at)) != at:
            raise InputError(
                f"{layer.subject([first, at])}: the product “{name}” is listed twice. Delete one "
                "row, or give it another name."
            )
        opening = f"{row.subject([0])}: “{name}”"
        if (kind := values.tidy(word).removesuffix("s")) not in KINDS:
            fault = f"the unknown kind {word!r}" if kind else "no kind"
            hint = " A camera is a sensor." * (kind == "camera")
            raise InputError(f"{opening} has {fault}. {choices(kind, KINDS)}{hint}")
        if not 0 < price < np.inf:
            fault = "no price" if np.isnan(price) else f"the price {price:g}"
            raise InputError(
                f"{opening} has {fault}. Fill in what {'one' if kind == SENSOR else 'a metre'} "
                "costs, as a number above 0, or delete the row."
            )
        yield Product(name, kind, float(price), row)


def _metres(layer: Layer, column: str) -> np.ndarray:
    if not 0 < np.nan_to_num(metres := values.numbers(layer, column, "m"), nan=1.0)[0] < 1e6:
        raise InputError(f"{layer.subject([0])}: {column} must be above 0 m. Or leave it empty.")
    return metres


def _chances(row: Layer, site: CheckedSite, field_map: FieldMap) -> ByTarget:
    if not has_chances(row, field_map):
        raise InputError(
            f"{row.subject([0])}: a detector needs a pd. Fill in a column named pd with its chance "
            "of detection at each crossing, such as 0.9."
        )
    if site.reading.field_map.get("pd") == ():
        raise InputError(
            f"{row.subject([0])}: the site's field map ignores pd, so no detector could count. "
            "Rename the site's own attribute instead, or delete this row."
        )
    with muted():
        return {name: float(chances_in(row, Target(name), field_map)[0]) for name in _ANYONE}


def _delays(row: Layer, site: CheckedSite, field_map: FieldMap) -> ByTarget:
    """One that has a delay only for other targets, as bollards do, has 0."""
    own = {name: float(stated_delays(row, name, field_map)[0]) for name in _ANYONE}
    if np.isnan(seconds := list(own.values())).all() or np.isinf(seconds).any():
        raise InputError(
            f"{row.subject([0])}: a barrier needs a delay. Fill in a column named delay with the "
            "seconds that it takes to cross, such as 45."
        )
    return {name: float(np.nan_to_num(each)) for name, each in own.items()}


def _model_of(
    product: Product, site: CheckedSite, field_map: FieldMap
) -> tuple[dict[str, Any], list[str]]:
    """Its parameters, and the names of those that are the site's."""
    row = product.row
    own = _stated(row, field_map)
    defaults = {n: it for n, it in site.defaults.items() if n not in ("azimuth", "night_radius")}
    usual = "camera" if "pixels" in own else "curve" if "curve" in own else _usual_model(site)
    model: dict[str, Any] = {"model": usual} | own
    if ("fov" in own) != ("focal_length" in own):
        defaults = {n: it for n, it in defaults.items() if n not in ("fov", "focal_length")}
    heights_count = site.target_height is not None
    if heights_count and len(site.sensors):
        defaults.setdefault("height", usual_height(site.sensors))
    sensor = _checked(row, site, defaults | model)
    model["model"] = MODEL_NAMES[sensor.model[0]]
    _alert_of_lookalikes(product, own, field_map)

    kind = MODELS[model["model"]]
    used = {*kind.needs, *kind.takes, *(n for n, it in PARAMETERS.items() if it.is_optional)}
    used |= {"model", "curve"} if model["model"] == "curve" else {"model"}
    used -= set(_LENS) if np.isnan(sensor.focal_length[0]) else set()
    if not (heights_count or _has_heights(site)):
        used -= set(VERTICAL)
    if not site.timing.timing:
        used -= set(CYCLIC)
        if sensor.duty[0] < 1 or sensor.sweep[0] > 0:
            (alert if sensor.duty[0] < 1 else warn)(
                f"{row.subject([0])}: “{product.name}” is taken to be still and always on, as no "
                f"time counts on this site. To count its sweep or duty, {to_count_time()}."
            )
    if site.options["occlusion"] is None and "hidden_gain" in own:
        used.remove("hidden_gain")
        warn(f"{row.subject([0])}: hidden_gain is not used. Give {OCCLUSION.set_to(True)} too.")
    found = {name: it for name, it in (defaults | model).items() if name in used}
    taken = [name for name in found if name not in model]
    return _as_numbers(found, sensor, "vfov" in used) | _unset(model["model"], found, site), taken


def _usual_model(site: CheckedSite) -> str | None:
    models = np.unique(site.sensors.model)
    return site.defaults.get("model") or (MODEL_NAMES[models[0]] if len(models) == 1 else None)


def _has_heights(site: CheckedSite) -> bool:
    layers = [site.sensor_layer] * bool(len(site.sensors))
    return is_given(layers, "height", site.defaults, site.reading.field_map)


def _stated(row: Layer, field_map: FieldMap) -> dict[str, Any]:
    """A sensor's own cells. It has no direction until it is placed."""
    found: dict[str, Any] = {}
    for name in ("model", "curve", *(name for name in PARAMETERS if name != "azimuth")):
        for column in attributes(row, name, field_map):
            if name not in found and (text := values.tidy(row.table[column].iloc[0])):
                found[name] = numbers_of(row, column, name)[0] if name in PARAMETERS else text
                if name == "pixels" and np.isfinite(shape := picture_shape(text)):
                    found[name] = f"{found[name]:.0f}x{found[name] * shape:.0f}"
    return found


def _checked(row: Layer, site: CheckedSite, model: Mapping[str, Any]) -> Sensors:
    """The sensor as it is where heights and time count. A fault is told with its row."""
    has_band = "tilt" in model and model["model"] != "camera"
    cells = {"height": 0.0} | ({"vfov": 360.0} if has_band else {}) | dict(model)
    cells |= {"azimuth": 0.0} if "fov" in model or model["model"] == "camera" else {}
    table = pd.DataFrame([cells], index=row.table.index)
    layer = replace(row, geometry=shapely.points([[0, 0]]), table=table, decimal_comma=False)
    try:
        with muted():
            return sensors_of(layer, site.frame, {}, {}, True, UNKNOWN, True)[0]
    except InputError as fault:  # what all of a layer lacks is told with no row
        raise InputError(str(fault).replace(f"{row.subject()}:", f"{row.subject([0])}:")) from None


def _alert_of_lookalikes(product: Product, own: Mapping[str, Any], field_map: FieldMap) -> None:
    row = product.row
    used = [each for name in PARAMETERS for each in attributes(row, name, field_map)]
    filled = [column for column in row.table if is_filled(row, [column])]
    for name in (name for name in PARAMETERS if name not in (*own, "azimuth")):
        for column in likely_columns(name, filled, used):
            alert(
                f"{row.subject()}: the column {column!r} is not used. If it holds the {name}, "
                f"name it {name}."
            )


def _as_numbers(model: Mapping[str, Any], sensor: Sensors, has_vfov: bool) -> dict[str, Any]:
    """The same with no text that a column of numbers could not hold, such as 1920x1080."""
    found = {n: float(sensor.column(n)[0]) if n in PARAMETERS else it for n, it in model.items()}
    if has_vfov and (np.isfinite(picture_shape(model.get("pixels"))) or "tilt" in model):
        found["vfov"] = float(sensor.vfov[0])
    return found


def _unset(kind: str, model: Mapping[str, Any], site: CheckedSite) -> dict[str, float]:
    """Values for the cells that must not take the site's settings."""
    found = {"night_radius": 0.0} if kind == "camera" or "night_radius" in site.defaults else {}
    if "azimuth" in site.defaults and not {"fov", "focal_length"} & set(model):
        found["fov"] = 360.0
    return {name: value for name, value in found.items() if name not in model}
