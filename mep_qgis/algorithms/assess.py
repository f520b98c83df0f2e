"""mep:assess"""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

from .. import styles
from ..layers import LINES
from ..library import outputs as files
from ..outputs import Features
from .base import Command, Values
from .parameters import SENSING_HELP, TARGET_HELP, for_a_site

_SHOWN = ("SITE", "TARGETS", "CONDITIONS", "RESPONSE_TIME", "GUARDS", "DETECTION_RATE")


class Assess(Command):
    key = subcommand = "assess"
    title = "Assess every asset"
    summary = "Finds the weakest route for each asset, target and condition."
    manual = f"""
    Each feature of the goal is an asset, with a <i>name</i> and perhaps a <i>value</i>, a
    <i>task_time</i> and a <i>response_time</i>. With a response time or guards, each row has the
    chance that they interrupt the intruder, <i>p_interrupt</i>. Guards pass the obstacles whose
    <i>gate</i> is yes. A column such as <i>delay_vehicle</i> or <i>pd_crawler</i> serves that
    target. With no targets or conditions ticked, the site's are assessed. Without a site, choose
    the layers under Advanced Parameters.
    {SENSING_HELP}
    {TARGET_HELP}
    <b>Example.</b> Choose your site, tick the walker and the vehicle, and tick day and night. With
    three assets there are twelve rows, and the weak ones are red.
    """
    options = for_a_site(subcommand, _SHOWN)
    outputs = (
        Features.of("OUTPUT_ROWS", files.ROWS, style=styles.rows, optional=False, kind=LINES),
    )
    numbers: ClassVar = {
        "WEAK_ROWS": "Weak rows",
        "P_INTERRUPT": "Least chance of interruption",
        "EXPOSURE": "Least exposure that counts",
    }

    def figures(self, answer: Values) -> Values:
        rows = [{name: it for name, it in row.items() if it is not None} for row in answer["rows"]]
        return {
            "WEAK_ROWS": sum(row["weak"] for row in rows),
            "P_INTERRUPT": _least(row.get("p_interrupt") for row in rows),
            "EXPOSURE": _least(row.get(files.minimised(row)) for row in rows),
        }


def _least(figures: Iterable[float | None]) -> float | None:
    return min((it for it in figures if it is not None), default=None)
