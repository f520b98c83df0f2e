"""What a report writes in its own language: its pages, and the installer's schedule and drawing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..api.assessing.sheets import atlas_of, bounds_of
from ..api.comparing.contrast import Contrast
from ..api.comparing.sides import Side, file_of, presenting
from ..api.outputs import OutputFiles
from ..api.site import Site
from ..gis.base_map import BaseMap
from ..gis.layer import Address, Layer
from ..gis.text import values
from ..inputs.attributes import attributes
from ..inputs.site import CheckedSite
from ..options.assessment import BASE_MAP
from ..options.outputs import DRAWING_DXF, DRAWING_KMZ, INSTALLER_SCHEDULE, REPORT, TITLE
from ..plotting.report import Atlas
from ..sensing.models import defaults_of
from ..util.arrays import Floats
from ..util.language import _, speaking
from ..util.messages import Notes
from . import blocks, equipment
from .assumptions import assumptions
from .blocks import Block
from .catalogues import language_of, today
from .comparison import side_by_side, verdict
from .findings import Findings
from .losses import losses
from .provenance import Provenance
from .render import Letterhead, logo_of, render
from .sections import Sections
from .stretches import perimeter
from .summary import alerts, first_page, watches
from .timing import waits


class Documents:
    """`asked` has each option of the command, by its name. `usual` gives a title and a byline."""

    def __init__(
        self,
        asked: Mapping[str, Any],
        site: Site,
        bounds: Floats,
        usual: Callable[[], tuple[str, str]],
    ) -> None:
        """It is made before the work, so that a fault in a logo or a catalogue is told at once."""
        self._language = language_of(
            asked["language"], asked["translations"], asked["length_units"]
        )
        base = asked[BASE_MAP.name]
        self._base = None if base is None else BaseMap.of(base, site._checked.frame, bounds)
        with speaking(self._language):
            title, byline = usual()
            labels = {"client": _("Client"), "author": _("Author"), "revision": _("Revision")}
            facts = [(label, str(asked[name])) for name, label in labels.items() if asked[name]]
            self._head = Letterhead(
                asked["title"] or title,
                byline,
                [*facts, (_("Date"), today())],
                str(asked["author"] or ""),
                logo_of(asked["logo"]) if asked["logo"] else None,
            )

    @classmethod
    def of_site(cls, asked: Mapping[str, Any], site: Site, bounds: Floats) -> Documents:
        named = file.stem if (file := file_of(site)) and file.stem != "site" else ""

        def usual() -> tuple[str, str]:
            title = _("Coverage assessment") + f": {named}" * bool(named)
            return title, _("The routes that the sensors see least")

        return cls(asked, site, bounds, usual)

    @classmethod
    def of_comparison(
        cls, given: Mapping[str, Any], a: Side, b: Side, title: str | None
    ) -> Documents:
        """What is not `given` is as A has saved it, or else as B has."""
        asked = presenting(given, a, b) | {"title": title}
        titles = dict.fromkeys(filter(None, (side.site._held(TITLE) for side in (a, b))))
        names = "  ·  ".join([*titles, *[f"A: {a.name}", f"B: {b.name}"] * bool(a.name and b.name)])
        return cls(asked, a.site, a.cases.bounds, lambda: (_("Two sites compared"), names))

    def comparison(self, found: Contrast, credit: str | None, notes: Notes, suffix: str) -> bytes:
        problem = next(row.problem for row in found.b.rows if row.case.problem)
        provenance = Provenance(problem, [*found.a.inputs, *found.b.inputs], {})
        notes = found.a.notes("A") | found.b.notes("B") | notes
        with speaking(self._language):
            pages = [
                *alerts(provenance.doubts(notes)),
                *verdict(found),
                *side_by_side(found, self._base, credit),
                *assumptions(found.b.rows, _("Assumptions for site B")),
                *provenance.warnings(notes),
                *provenance.credits(credit),
            ]
            return render(self._head, pages, suffix)

    def write(
        self,
        files: OutputFiles,
        before: Findings,
        after: Findings | None,
        other: Contrast | None,
        asked: Mapping[str, Any],
        notes: Notes,
        inputs: Sequence[Address],
    ) -> None:
        posed = [row for row in (after or before).rows if row.case.problem]
        by_day = min(posed, key=lambda row: row.problem.scene.conditions.night).problem
        with speaking(self._language):
            bounds = bounds_of([*before.rows, *(after.rows if after else ())])
            assets = (atlas := atlas_of(posed, bounds, self._base, files.credit)).assets
            if REPORT in files:
                pages = (atlas, before, after, other, asked, notes, inputs)
                files.document(REPORT, lambda suffix: render(self._head, _blocks(*pages), suffix))
            files.workbook(INSTALLER_SCHEDULE, lambda: equipment.schedule(by_day))
            if DRAWING_DXF in files or DRAWING_KMZ in files:
                shapes = np.array([each[0] for each in assets], object)
                named = Layer("goal", shapes, pd.DataFrame({"name": [each[1] for each in assets]}))
                layers, lettering = equipment.drawing(by_day, named)
                for option in (DRAWING_DXF, DRAWING_KMZ):
                    files.drawing(option, layers, lettering)


def comparison_document(found: Contrast, files: OutputFiles, notes: Notes, suffix: str) -> bytes:
    """The report of a comparison whose rows are assessed already."""
    style = Documents.of_comparison({}, found.a, found.b, files.title)
    return style.comparison(found, files.credit, notes, suffix)


def _blocks(
    atlas: Atlas,
    before: Findings,
    after: Findings | None,
    other: Contrast | None,
    asked: Mapping[str, Any],
    notes: Notes,
    inputs: Sequence[Address],
) -> list[Block]:
    problems = [row.problem for row in before.rows if row.case.problem]
    fullest = max(
        problems, key=lambda it: (it.site.target_height is not None, it.scene.conditions.night)
    )
    sections, provenance = Sections(atlas, before, after), Provenance(fullest, inputs, asked)
    is_proposing = asked["add"] or asked["until"]
    return [
        *alerts(provenance.doubts(notes)),
        *first_page(before, after, asked["until"] and float(asked["until"])),
        *sections.overview(),
        *waits(before.worst),
        *sections.weak_rows(),
        *(sections.proposal(_usual_height(fullest.site, asked)) if is_proposing else ()),
        *(_against(other, atlas) if other else ()),
        *perimeter(atlas, before, after),
        *sections.profile(),
        *watches(before, after),
        *losses(before, after, sections.names),
        *assumptions(before.rows, _("Assumptions")),
        *provenance.warnings(notes),
        *provenance.repeating(),
        *provenance.credits(atlas.canvas.credit),
    ]


def _against(other: Contrast, atlas: Atlas) -> Iterator[Block]:
    yield blocks.heading(_("This site (A) against another (B)"))
    yield from verdict(other)
    yield from side_by_side(other, atlas.base, atlas.canvas.credit)


def _usual_height(site: CheckedSite, asked: Mapping[str, Any]) -> float | None:
    """A mast's height where none counts: the one that was asked for, or the existing median."""
    columns = attributes(site.sensor_layer, "height", site.reading.field_map)
    existing = [cell for column in columns for cell in site.sensor_layer.table[column]]
    given = [defaults_of(asked["new_model"]).get("height")]
    for cells in (given, existing, [site.defaults.get("height")]):
        with suppress(ValueError):
            if known := [h for cell in cells if np.isfinite(h := values.number(cell, "m"))]:
                return float(np.quantile(known, 0.5, method="lower"))
    return None
