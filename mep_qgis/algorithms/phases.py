"""mep:choosephases"""

from __future__ import annotations

from typing import ClassVar

from .. import styles
from ..layers import LINES, POINTS
from ..library import outputs as files
from ..outputs import Features, Picture
from .base import Command, Values
from .parameters import SENSING_HELP, TARGET_HELP, parameters_of


class ChoosePhases(Command):
    key = "choosephases"
    subcommand = "phases"
    title = "Choose the sensors' phases"
    summary = "Sets panning cameras, duty cycles and patrols in the step that sees a target most."
    manual = f"""
    Choose the known timing. The target then knows the schedule, and comes at the moment that suits
    it best. Each sensor gets a new <i>phase</i>, and the log compares that worst case with those of
    the present, equal and random phases. It takes about a hundred quick solves.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> Two cameras pan over one gate, and both look away at the same time. With the
    new phases they take turns, and the gate is always in view.
    """
    options = parameters_of(subcommand)
    outputs = (
        Features.of(
            "OUTPUT_SENSORS", files.PHASED_SENSORS, style=styles.phases, optional=False, kind=POINTS
        ),
        Features.of("OUTPUT_PATROLS", files.PHASED_PATROLS, ticked=False, kind=LINES),
        Picture.of("OUTPUT_PLOT", files.PHASES_PLOT, ticked=False),
    )
    numbers: ClassVar = {
        "EXPOSURE": "Worst case with the chosen phases",
        "EXPOSURE_BEFORE": "With the present phases",
        "EXPOSURE_EQUAL": "With equal phases",
        "EXPOSURE_RANDOM": "With random phases",
    }

    def figures(self, answer: Values) -> Values:
        return {name: answer[name.lower()] for name in self.numbers}
