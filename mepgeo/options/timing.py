"""The options for sensors that change with time. In Python they are the arguments of `Timing`."""

from .kinds import Choice, Input, Number
from .option import Option

KNOWN, UNKNOWN, IGNORED = "known", "unknown", "ignored"
ALLOWANCE = 3.0  # without a deadline, a trip may take this many times the least time

_CLOCK = Number("SECONDS", "s", at_least=-10_000_000_000, at_most=10_000_000_000)

TIMING = Option(
    "timing",
    Choice(
        labels=(
            (UNKNOWN, "Unknown to the target: the average over time"),
            (KNOWN, "Known to the target: the worst case"),
            (IGNORED, "Ignored: every sensor is still and on"),
        )
    ),
    label="Timing of sensors that change",
    help="With unknown, the intensity is its average over time. With known, the target waits and "
    "dashes to avoid the sensors. If it is not set, a duty, a sweep or a patrol makes it unknown.",
)
PATROLS = Option(
    "patrols",
    Input(shapes=("lines",)),
    label="Patrols",
    help="Lines with a sensor's columns. The sensor goes round a closed line once a period, or "
    "out and back along an open one. Its azimuth is from its direction of travel.",
)
DEPART = Option(
    "depart",
    _CLOCK,
    label="Time of departure (s)",
    help="With known timing: when the target is at the start, on the clock of the sensors' "
    "phases. It is 0 if it is not set.",
    advanced=True,
)
DEADLINE = Option(
    "deadline",
    _CLOCK,
    label="Deadline (s)",
    help="With known timing: when the target must have arrived, on the same clock. If it is not "
    f"set, a trip may take {ALLOWANCE:g} times as long as the quickest.",
)
DEPARTURE_COUNT = Option(
    "departure_count",
    Number("N", at_least=2, at_most=1000, whole=True),
    label="Number of departure times",
    help="How many departures are solved over one cycle of the sensors; 12 if it is not set.",
    advanced=True,
)
TRIES = Option(
    "tries",
    Number("N", at_least=1, at_most=100_000, whole=True),
    label="Sets of phases to try",
    help="Each takes one quick solve. More tries find better phases.",
    default=80,
    advanced=True,
)
