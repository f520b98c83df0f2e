"""The worker's answers, and how to put them in a few words and figures."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from .request import Case


class State(str, Enum):
    """How far a result can be trusted. The result layers hold it in a column."""

    FULL = "full"
    QUICK = "quick"
    PREVIEW = "preview"
    """For a place that the camera has passed in the drag that is under way."""
    STALE = "stale"


class Tone(Enum):
    GOOD = "#1a7f37"
    BAD = "#c4161c"
    DOUBTFUL = "#a35a00"
    PLAIN = "#2166ac"
    STALE = "#6e6e6e"


class Figure(NamedTuple):
    label: str
    now: str
    kept: str
    change: str
    tone: Tone | None


_OPEN = {
    "unseen": "There is an unseen route",
    "as good as unseen": "A route is as good as unseen",
    "seen too late": "A route is seen too late",
    "starts on the goal": "The route starts on the goal",
}
CHANCES = {
    "p_detect": "Detection",
    "p_timely": "Detection in time",
    "p_interrupt": "Interruption",
}
_LENGTHS = {"seen_m": "In view", "length_m": "Length"}
_SAME = 0.005  # a smaller share of an exposure may be the solver's error


@dataclass(frozen=True, eq=False)
class Answer:
    number: int
    """That of its request."""
    case: Case
    values: dict[str, Any]
    """As the worker gives them."""

    @property
    def row(self) -> dict[str, Any]:
        return self.values["row"]

    @property
    def is_full(self) -> bool:
        return self.values["stage"] == "full"

    @property
    def question(self) -> tuple[object, ...]:
        """Only answers to the same one can be compared."""
        asset = None if self.case.asset is None else self.row["asset"]
        return self.row["target"], self.row["condition"], asset, self.case.start

    def headline(self) -> tuple[str, Tone]:
        """A weak route is real at any accuracy, but only a full answer can say there is none."""
        if self.values["route"] is None:
            return "No route was found", Tone.DOUBTFUL
        if words := _OPEN.get(self.row["verdict"]):
            return words, Tone.BAD
        if self.row["weak"]:
            return "Seen, but the chance is too low", Tone.BAD
        if not self.is_full:
            return "A weaker route may yet be found", Tone.PLAIN
        if self.values["alerts"]:
            return "Seen, but the result may be wrong", Tone.DOUBTFUL
        if any(row["status"] != "ok" for row in self.values["rows"]):
            return "Seen, but an asset has no route", Tone.DOUBTFUL
        if self.case.start is not None:
            return "The weakest route from here is seen", Tone.PLAIN
        has_chance = any(self.row.get(name) is not None for name in CHANCES)
        return "The weakest route is seen", Tone.GOOD if has_chance else Tone.PLAIN

    def caption(self) -> str:
        """The route's label on the map."""
        if (verdict := self.row["verdict"]) in _OPEN:
            return "Unseen route" if verdict == "unseen" else str(verdict).capitalize()
        return "Weakest route"

    @property
    def unit(self) -> str:
        return self.values["units"]["exposure"]

    def figures(self, kept: Answer | None) -> list[Figure]:
        labels = {"exposure": f"Exposure\n({self.unit})", **CHANCES, **_LENGTHS}
        found = []
        for name, label in labels.items():
            now, then = self.row.get(name), kept.row.get(name) if kept else None
            if name == "exposure" and kept and kept.unit != self.unit:
                then = None
            if now is None and then is None:
                continue
            rough = "" if self.is_full or now is None else "≈ "
            change, tone = _change(name, now, then)
            texts = rough + shown(name, now), shown(name, then)
            found.append(Figure(label, *texts, change, tone if self.is_full else None))
        return found


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def shown(name: str, value: float | None) -> str:
    if value is None:
        return "–"
    if name in CHANCES:  # no chance is rounded up to a certainty
        return "> 99%" if value > 0.99 else f"{value:.0%}"
    return f"{value:,.0f} m" if name in _LENGTHS else _number(value)


def _change(name: str, now: float | None, then: float | None) -> tuple[str, Tone | None]:
    if now is None or then is None:
        return "", None
    gain = now - then
    if name in CHANCES:
        size, is_same = f"{100 * abs(gain):.0f} pts", abs(gain) <= 0.005
    elif name in _LENGTHS:
        size, is_same = f"{abs(gain):,.0f} m", abs(gain) <= 0.5
    else:
        size, is_same = _number(abs(gain)), abs(gain) <= _SAME * max(now, then)
    if is_same:
        return "none", None
    tone = None if name in _LENGTHS else Tone.GOOD if gain > 0 else Tone.BAD
    return f"{'+' if gain > 0 else '−'}{size}", tone
