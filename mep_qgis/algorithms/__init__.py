"""The Processing algorithms, one to a file."""

from .corridor import Corridor
from .critical import CriticalSensors
from .intensity import SensorIntensity
from .path import MinimalExposurePath
from .place import PlaceSensors
from .score import ScoreRoutes
from .setup import SetUp

ALGORITHMS = (
    MinimalExposurePath,
    SensorIntensity,
    ScoreRoutes,
    Corridor,
    CriticalSensors,
    PlaceSensors,
    SetUp,
)
