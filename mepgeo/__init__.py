"""The minimal exposure path through a sensor network, from GIS layers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.assess import Assessment as Assessment
    from .api.assess import assess as assess
    from .api.corridor import Corridor as Corridor
    from .api.corridor import corridor as corridor
    from .api.critical import Criticality as Criticality
    from .api.critical import critical as critical
    from .api.field import Field as Field
    from .api.improve import Improvement as Improvement
    from .api.improve import improve as improve
    from .api.matrix import matrix as matrix
    from .api.outputs import Outputs as Outputs
    from .api.outputs import save_layer as save_layer
    from .api.phases import Phasing as Phasing
    from .api.phases import phases as phases
    from .api.place import Placement as Placement
    from .api.place import place as place
    from .api.save_site import save_site as save_site
    from .api.site import Site as Site
    from .api.solve import Solution as Solution
    from .api.solve import solve as solve
    from .batch.run import run_batch as run_batch
    from .batch.study import Study as Study
    from .batch.study import run_study as run_study
    from .errors import Cancelled as Cancelled
    from .errors import DoubtfulInputWarning as DoubtfulInputWarning
    from .errors import InputError as InputError
    from .errors import MepgeoError as MepgeoError
    from .errors import MepgeoWarning as MepgeoWarning
    from .errors import UnreachableError as UnreachableError
    from .inputs.ground.terrain import Terrain as Terrain
    from .inputs.sensors.timing import Timing as Timing
    from .inputs.target.profile import Detection as Detection
    from .inputs.target.profile import Target as Target
    from .model.settings import FixedStep as FixedStep
    from .reporting.compare import Comparison as Comparison
    from .reporting.compare import compare as compare
    from .reporting.report import Report as Report
    from .reporting.report import report as report
    from .sensing.models import Attenuated as Attenuated
    from .sensing.models import Boolean as Boolean
    from .sensing.models import Camera as Camera
    from .sensing.models import Curve as Curve
    from .sensing.models import Exponential as Exponential
    from .sensing.models import Model as Model
    from .sensing.models import Noisy as Noisy
    from .warmup.run import precompile as precompile

__version__ = "0.3.0"

# Each name is imported on first use, so that `mepgeo --help` waits for no dependency.
_HOMES = {
    "Site": "api.site",
    "Field": "api.field",
    "Outputs": "api.outputs",
    "Model": "sensing.models",
    "Boolean": "sensing.models",
    "Attenuated": "sensing.models",
    "Exponential": "sensing.models",
    "Noisy": "sensing.models",
    "Camera": "sensing.models",
    "Curve": "sensing.models",
    "Target": "inputs.target.profile",
    "Detection": "inputs.target.profile",
    "Terrain": "inputs.ground.terrain",
    "Timing": "inputs.sensors.timing",
    "FixedStep": "model.settings",
    "solve": "api.solve",
    "Solution": "api.solve",
    "matrix": "api.matrix",
    "assess": "api.assess",
    "Assessment": "api.assess",
    "corridor": "api.corridor",
    "Corridor": "api.corridor",
    "critical": "api.critical",
    "Criticality": "api.critical",
    "place": "api.place",
    "Placement": "api.place",
    "improve": "api.improve",
    "Improvement": "api.improve",
    "phases": "api.phases",
    "Phasing": "api.phases",
    "save_layer": "api.outputs",
    "save_site": "api.save_site",
    "report": "reporting.report",
    "Report": "reporting.report",
    "compare": "reporting.compare",
    "Comparison": "reporting.compare",
    "run_batch": "batch.run",
    "run_study": "batch.study",
    "Study": "batch.study",
    "precompile": "warmup.run",
    "MepgeoError": "errors",
    "InputError": "errors",
    "UnreachableError": "errors",
    "Cancelled": "errors",
    "MepgeoWarning": "errors",
    "DoubtfulInputWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
