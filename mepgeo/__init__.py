"""The minimal exposure path through a sensor network, from GIS layers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .answers.corridor import Corridor as Corridor
    from .answers.corridor import corridor as corridor
    from .answers.critical import Criticality as Criticality
    from .answers.critical import critical as critical
    from .answers.place import Placement as Placement
    from .answers.place import place as place
    from .batch.run import run_batch as run_batch
    from .batch.study import run_study as run_study
    from .errors import Cancelled as Cancelled
    from .errors import InputError as InputError
    from .errors import MepgeoError as MepgeoError
    from .errors import MepgeoWarning as MepgeoWarning
    from .errors import UnreachableError as UnreachableError
    from .field import Field as Field
    from .sensing.models import Attenuated as Attenuated
    from .sensing.models import Boolean as Boolean
    from .sensing.models import Exponential as Exponential
    from .sensing.models import Noisy as Noisy
    from .site import Site as Site
    from .solver.settings import FixedStep as FixedStep

__version__ = "0.2.0"

# Each name is imported on first use, so that `mepgeo --help` waits for no dependency.
_HOMES = {
    "Site": "site",
    "Field": "field",
    "Boolean": "sensing.models",
    "Attenuated": "sensing.models",
    "Exponential": "sensing.models",
    "Noisy": "sensing.models",
    "FixedStep": "solver.settings",
    "corridor": "answers.corridor",
    "Corridor": "answers.corridor",
    "critical": "answers.critical",
    "Criticality": "answers.critical",
    "place": "answers.place",
    "Placement": "answers.place",
    "run_batch": "batch.run",
    "run_study": "batch.study",
    "MepgeoError": "errors",
    "InputError": "errors",
    "UnreachableError": "errors",
    "Cancelled": "errors",
    "MepgeoWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
