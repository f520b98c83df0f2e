"""Two sites side by side: which rows get better or worse, what changed, and what that costs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..api.assessing.rows import assumptions_of
from ..api.comparing.contrast import Contrast
from ..api.comparing.differences import SETTING
from ..api.comparing.pairs import WORSE, pairs_table
from ..api.comparing.sides import assessed, opened, posed, presenting, shared_terms
from ..api.display import as_html, plotted
from ..api.outputs import OutputFiles, Outputs
from ..api.site import Site
from ..errors import InputError
from ..gis.layer import Address
from ..gis.sources import Source
from ..gis.write.vectors import features
from ..model.settings import FixedStep
from ..options.assessment import BASE_MAP, LOGO, TRANSLATIONS
from ..options.comparing import COMPARED_MAPS, COMPARED_ROWS, COMPARISON, DIFFERENCES
from ..parallel.workers import ExecutorLike, Workers
from ..plotting.canvas import Canvas
from ..util.messages import noting
from ..util.progress import Progress, part, silent
from ..util.stopwatch import stopwatch
from . import changes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

_KINDS = {"goal": "asset", "guards": "guard_post"}


@dataclass(eq=False, repr=False)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    rows : GeoDataFrame
        One for each `asset`, `target` and `condition`, on the weakest route of B. Its `outcome` is
        "better", "worse", "same", "unlike" if there is no common figure, or "only_a" or "only_b"
        for an asset that one site lacks. `a` and `b` are the figures that it is judged by, and
        `measure` names them. Each column of `assess` follows twice, ending in `_a` and `_b`.
    changes : GeoDataFrame
        Each difference, with its `action`, `kind`, `name`, `description`, `product`, `quantity`
        and `price`. The price is empty if it is not known.
    cost : float or None
        The sum of the prices that are known. It is None if there are changes and none has a price.
    unpriced : int
        How many changes are not in that sum.
    finding : str
        The verdict, each row that gets worse, the caveats and the cost.
    caveats : list of str
        Where the sites are not on equal terms, as with another response time.
    assumptions : list of str
        What was decided because the inputs were silent.
    seconds : float
        The time that solving took, without files and compiling.

    Examples
    --------
    >>> site = mepgeo.Site([(30, 20)], area=(0, 0, 100, 40), model=mepgeo.Boolean(radius=25))
    >>> moved = site.replace(sensors=[(30, 26)])
    >>> found = mepgeo.compare(site, moved, start=(0, 0), goal=(100, 0), executor=1)
    >>> found.changes["description"].tolist(), found.rows["outcome"].tolist()
    (['Sensor (30.0, 26.0): moved by 6 m.'], ['worse'])
    """

    rows: GeoDataFrame
    changes: GeoDataFrame
    cost: float | None
    unpriced: int
    finding: str
    caveats: list[str]
    assumptions: list[str]
    seconds: float
    _contrast: Contrast = field(repr=False)

    @property
    def worse(self) -> GeoDataFrame:
        """The rows that get worse.

        Examples
        --------
        >>> site = mepgeo.Site([(30, 20)], area=(0, 0, 100, 40), model=mepgeo.Boolean(radius=25))
        >>> len(mepgeo.compare(site, site, start=(0, 0), goal=(100, 0), executor=1).worse)
        0
        """
        return self.rows[self.rows["outcome"] == WORSE]

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        legend: bool = True,
        title: str | None = None,
        credit: str | None = None,
        overwrite: bool = False,
    ) -> Axes:
        """Draw each site's worst route, with the changes marked. This needs matplotlib.

        Parameters
        ----------
        ax : Axes or two of them, optional
            Two get A and B, and one gets only B.
        path, legend, title, credit, overwrite : optional
            As for `Field.plot`.

        Returns
        -------
        Axes
            The first.

        Examples
        --------
        >>> site = mepgeo.Site([(30, 20)], area=(0, 0, 100, 40), model=mepgeo.Boolean(radius=25))
        >>> found = mepgeo.compare(site, site, start=(0, 0), goal=(100, 0), executor=1)
        >>> found.plot("maps.png").get_title("left")
        'A'
        """
        axes = [] if ax is None else np.ravel(np.array(ax, object)).tolist()
        if len(axes) > 2:
            raise InputError(f"ax has {len(axes)} axes. Give one for each site, or one for B.")
        own, canvas = self._contrast, Canvas(title, credit, next(iter(axes), None), legend=legend)
        draw = partial(own.maps_figure, axes=axes if len(axes) == 2 else ())
        return plotted(draw, canvas, path, overwrite, [*own.a.inputs, *own.b.inputs])

    def __repr__(self) -> str:
        return f"<Comparison: {self.finding}>"

    def _repr_html_(self) -> str:
        return as_html("Comparison", [self.finding], self.rows)


def compare(
    a: Site | str | os.PathLike[str],
    b: Site | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    start: Source = None,
    goal: Source = None,
    targets: str | Sequence[str] | None = None,
    conditions: str | Sequence[str] | None = None,
    required_chance: float | None = None,
    client: str | None = None,
    author: str | None = None,
    revision: str | None = None,
    logo: str | os.PathLike[str] | None = None,
    base_map: Source = None,
    language: str | None = None,
    translations: str | os.PathLike[str] | None = None,
    length_units: str | None = None,
    accuracy: str = "standard",
    scheme: str | FixedStep = "adaptive",
    executor: ExecutorLike = None,
    outputs: Outputs | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Assess two sites on the same terms, and find what differs between them and what it costs.

    Parameters
    ----------
    a, b : Site or path
        The site as it is, and the one to set against it. A path is opened with `Site.open`.
    out : str or path, optional
        A .html or .pdf file for the report of the comparison. This needs the extra `plot`.
    start, goal : layer, optional
        For both sites. By default each has its own, or the other's if it has none.
    targets, conditions : list of str, optional
        As for `assess`. By default, all that either site has saved.
    required_chance : float, optional
        By default, the higher of the two sites'.
    client, author, revision, logo, base_map, language, translations, length_units : optional
        As for `report`. By default, those that A has saved, or else those of B.
    accuracy, scheme, executor : optional
        As for `assess`.
    outputs : Outputs, optional
        Any of `out`, `rows`, `changes` and `plot`; the `title` and `credit`; and whether to
        `overwrite`.
    progress : callable, optional
        Called with the fraction done and the current step. Raise `Cancelled` in it to stop.

    Returns
    -------
    Comparison

    Examples
    --------
    A second beam, 10 m long at 25 a metre, catches nine in ten of those that the first misses.

    >>> wkt = ["LINESTRING (30 -5, 30 5)", "LINESTRING (60 -5, 60 5)"]
    >>> beams = pandas.DataFrame({"wkt": wkt, "pd": 0.9, "price": 25})
    >>> one = mepgeo.Site(area=(0, -5, 110, 5), detectors=beams[:1], crs="local")
    >>> found = mepgeo.compare(one, one.replace(detectors=beams), start=(0, 0), goal=(100, 0))
    >>> found.finding
    'B is better than A. The worst case goes from 90.0% to 99.0%. The changes cost 250.'
    """
    asked, progress = dict(locals()), progress or silent
    with noting() as notes:
        first, second = opened(a, "A"), opened(b, "B")
        named, when, required = shared_terms(first, second, targets, conditions, required_chance)
        reading = part(progress, 0, 0.1)
        sides = posed(first, second, start, goal, named, when, accuracy, scheme, reading)
        asked |= presenting(asked, *sides)
        pictures = [asked[each.name] for each in (LOGO, BASE_MAP, TRANSLATIONS)]
        inputs = [Address.parse(it) for it in pictures if isinstance(it, str | os.PathLike)]
        inputs += [it for side in sides for it in side.inputs]
        own = second._checked
        wanted = (outputs or Outputs())._with(COMPARISON, out, overwrite=False)
        files = OutputFiles(wanted, "compare", own, own.scene, inputs)
        if COMPARISON in files:
            from .documents import Documents

            style = Documents.of_comparison(asked, *sides, files.title)
        solving, writing = files.split(part(progress, 0.1, 1))
        with Workers(executor) as workers, stopwatch(solving) as watch:
            old = assessed(sides[0], "A", required, workers, part(solving, 0, 0.5))
            new = assessed(sides[1], "B", required, workers, part(solving, 0.5, 1))
    contrast = Contrast.of(old, new)
    found = comparison_of(contrast, watch.seconds)
    with files.writing(writing):
        files.features(COMPARED_ROWS, found.rows, "LineString")
        files.features(DIFFERENCES, found.changes, "Unknown")
        files.figure(COMPARED_MAPS, contrast.maps_figure)
        files.document(
            COMPARISON, lambda suffix: style.comparison(contrast, files.credit, notes, suffix)
        )
    return found


def comparison_of(found: Contrast, seconds: float) -> Comparison:
    caveats = changes.caveats_of(found)
    sentences = [changes.headline_of(found), *changes.effect_in_words(found)]
    sentences += [*changes.worse_in_words(found.pairs), *caveats, *changes.cost_in_words(found)]
    old, new = assumptions_of(found.a.rows), assumptions_of(found.b.rows)
    assumed = [it if it in new else f"Site A: {it}" for it in old]
    assumed += [f"Site B: {it}" for it in new if it not in old]
    return Comparison(
        pairs_table(found.pairs, found.a, found.b),
        _changes_table(found),
        found.cost,
        len(found.unpriced),
        " ".join(sentences),
        caveats,
        [*changes.remarks_of(found), *assumed],
        seconds,
        found,
    )


def _changes_table(found: Contrast) -> GeoDataFrame:
    own = found.differences
    words = {
        "action": [it.action for it in own],
        "kind": [_KINDS.get(it.role, it.role.removesuffix("s")) for it in own],
        "name": [min(it.values) if it.role == SETTING else it.feature.name or None for it in own],
        "description": [changes.description_of(found, it) for it in own],
        "product": [it.product or None for it in own],
    }
    columns: dict[str, Any] = {name: pd.array(cells, object) for name, cells in words.items()}
    columns |= {
        "quantity": np.array([it.quantity for it in own]),
        "price": np.array([it.price for it in own]),
    }
    shapes = found.b.frame.to_user(np.array([it.shape for it in own], object))
    return features(columns, shapes, found.b.frame.crs)
