"""The dock that shows the state of live design, and takes the choice of a case."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from .answer import Answer, State, Tone
from .design import Design
from .widgets import Choices, Figures, Text, banner, framed

_WIDTH = 46  # letters


class Steps(NamedTuple):
    """What the panel can offer to someone who has nothing to solve yet."""

    set_up_plugin: Callable[[], None]
    set_up_site: Callable[[], None]
    open_yard: Callable[[], None]
    draw_goal: Callable[[], None]
    place_camera: Callable[[], None]


class Panel(QgsDockWidget):
    def __init__(self, design: Design, steps: Steps) -> None:
        super().__init__("Live Design")
        self.setObjectName("mepgeo_live")
        self.design, self.steps = design, steps
        self.live = QCheckBox("Live", toolTip="Solve the site again after each edit")
        self.keep = QPushButton("Keep", toolTip="Compare later edits with the site as it is now")
        self.status, self.advice, self.fault, self.headline = Text(), Text(), Text(), Text()
        self.finding, self.alerts, self.warnings, self.notes = Text(), Text(), Text(), Text()
        self.figures = Figures()
        self.targets, self.assets, self.conditions = Choices(4), Choices(2), Choices(2)
        self.clear_start = QPushButton("Back to the Site's Own Start")
        self.step, self.example = QPushButton(), QPushButton("Open the Example Yard")
        self._next_step: Callable[[], None] | None = None
        self._case, self._more = QWidget(), QgsCollapsibleGroupBoxBasic("What is assumed")
        self._lay_out()

        self.live.clicked.connect(design.set_live)
        self.closed.connect(lambda: design.set_live(False))
        self.keep.clicked.connect(design.keep)
        self.targets.chosen.connect(lambda name: self._choose(target=name))
        self.assets.chosen.connect(lambda index: self._choose(asset=index))
        self.conditions.chosen.connect(lambda is_night: self._choose(night=is_night))
        self.clear_start.clicked.connect(lambda: self._choose(start=None))
        self.step.clicked.connect(lambda: self._next_step and self._next_step())
        self.example.clicked.connect(lambda: steps.open_yard())
        design.watch.project.layersAdded.connect(self._update)
        design.updated.connect(self._update)
        self._update()

    def _lay_out(self) -> None:
        top = QHBoxLayout()
        for widget, stretch in ((self.live, 0), (self.status, 1), (self.keep, 0)):
            top.addWidget(widget, stretch)
        self.status.setAlignment(Qt.AlignmentFlag.AlignCenter)
        form = QFormLayout(self._case)
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow("Target", self.targets)
        form.addRow("Asset", self.assets)
        form.addRow("Light", self.conditions)
        QVBoxLayout(folded := QWidget()).addWidget(self.notes)  # the box hides its own children
        folded.layout().setContentsMargins(0, 0, 0, 0)
        QVBoxLayout(self._more).addWidget(folded)
        self._more.setCollapsed(True)

        column = QVBoxLayout(body := QWidget())
        column.addLayout(top)
        for widget in (
            *(self._case, self.clear_start, self.advice, self.step, self.example, self.headline),
            *(self.fault, self.alerts, self.figures, self.finding, self.warnings, self._more),
        ):
            column.addWidget(widget)
        column.addStretch()
        body.setStyleSheet("QLabel:disabled { color: gray; }")  # stale, but still legible
        scroll = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        scroll.setWidget(body)
        scroll.setMinimumWidth(_WIDTH * self.fontMetrics().averageCharWidth())
        self.setWidget(scroll)

    def _choose(self, **changes: object) -> None:
        self.design.choose(**changes)
        self.design.set_live(True)

    def _update(self) -> None:
        design = self.design
        advice, button, self._next_step = self._advice()
        answer = None if advice else design.answer
        state = design.state_of(answer)
        self.live.setChecked(design.is_live)
        self.keep.setEnabled(design.can_keep)
        self.status.say(self._status(state, is_waiting=bool(advice)))
        self.advice.say(advice)
        self.step.setText(button)
        self.step.setHidden(not button)
        self.example.setHidden(bool(design.watch.project.mapLayers()))
        tone = Tone.BAD if design.has_failed else Tone.STALE
        self.fault.say("" if advice else design.fault, framed(tone))
        self.fault.setEnabled(design.has_failed)
        self.clear_start.setHidden(design.case.start is None)
        self._case.setHidden(answer is None)
        if answer is not None:
            self._offer(answer)
        self._show(answer, state)

    def _status(self, state: State, is_waiting: bool) -> str:
        design = self.design
        if state is State.FULL:
            return "Full answer"
        if state is State.QUICK:
            return "Quick answer"
        if state is State.PREVIEW:
            return "Preview"
        if not design.is_live:
            return "Tick Live to solve"
        return "Not solved" if design.has_failed or is_waiting else design.progress or "Solving…"

    def _advice(self) -> tuple[str, str, Callable[[], None] | None]:
        """What must be done before there can be an answer, and a button that starts it."""
        design, watch, steps = self.design, self.design.watch, self.steps
        if watch.is_ambiguous:
            return "The project has several sites. Remove the cameras of all but one.", "", None
        if design.lacks_packages:
            return design.fault, "Set Up the Plugin…", steps.set_up_plugin
        if watch.site is None:
            words = (
                "The project has no site yet. Set one up from the layers that you have, or with "
                "none to draw it."
            )
            return words, "Set Up a Site…", steps.set_up_site
        lack = design.answer.row["status"] if design.answer and not design.fault else ""
        if lack == "no_goal" and watch.layers("goal"):
            return "The site has no goal yet. Mark an asset.", "Draw the Goal", steps.draw_goal
        if lack == "no_sensors":
            return "The site has no cameras yet.", "Place a Camera", steps.place_camera
        return "", "", None

    def _offer(self, answer: Answer) -> None:
        case, site, values = self.design.case, self.design.watch.site, answer.values
        own = site.value("target") if site else None
        targets: list[tuple[str, object]] = [] if own else [("As set up", None)]
        names = dict.fromkeys(filter(None, [*values["targets"], own, case.target]))
        self.targets.offer(targets + [(n.capitalize(), n) for n in names], case.target or own)
        assets = [(name, index) for index, name in enumerate(values["assets"])]
        if len(assets) == 1:
            self.assets.offer([(assets[0][0], None)], None)
        else:
            self.assets.offer([("The weakest", None), *assets], case.asset)
        is_night = answer.row["condition"] == "night" if case.night is None else case.night
        self.conditions.offer([("Day", False), ("Night", True)], is_night)

    def _show(self, answer: Answer | None, state: State) -> None:
        is_current = state is not State.STALE
        values = answer.values if answer else {}
        words, tone = answer.headline() if answer else ("", Tone.STALE)
        if answer and not is_current:
            words, tone = "Out of date", Tone.STALE
        elif state is State.PREVIEW:
            words, tone = "A preview, which trails the mouse", Tone.DOUBTFUL
        self.headline.say(words, banner(tone))
        alerts = [f"The result may be wrong. {text}" for text in values.get("alerts", ())]
        self.alerts.say("\n\n".join(alerts), framed(Tone.DOUBTFUL))
        self.figures.fill(answer.figures(self.design.kept) if answer else (), is_current)
        finding = values.get("finding", "")
        is_rough = answer is not None and not answer.is_full
        self.finding.say(f"At a first look: {finding}" if is_rough else finding)
        warnings = [it for it in values.get("warnings", ()) if it not in values["alerts"]]
        self.warnings.say("\n\n".join(warnings), framed(Tone.STALE))
        self.notes.say("\n\n".join(values.get("assumptions", ())))
        self._more.setHidden(not values.get("assumptions"))
        for widget in (self.finding, self.alerts, self.warnings, self.notes):
            widget.setEnabled(is_current)
