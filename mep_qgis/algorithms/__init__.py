"""The Processing algorithms, one to a file."""

from .assess import Assess
from .compare import CompareSites
from .corridor import Corridor
from .critical import CriticalSensors
from .improve import ImproveSite
from .intensity import SensorIntensity
from .matrix import Matrix
from .path import MinimalExposurePath
from .phases import ChoosePhases
from .place import PlaceSensors
from .report import Report
from .score import ScoreRoutes
from .setup import SetUp
from .site import SetUpSite

ALGORITHMS = (
    SetUpSite,
    Report,
    Assess,
    ImproveSite,
    CompareSites,
    MinimalExposurePath,
    Matrix,
    SensorIntensity,
    ScoreRoutes,
    Corridor,
    CriticalSensors,
    PlaceSensors,
    ChoosePhases,
    SetUp,
)
