"""The Processing algorithms, one to a file."""

from .intensity import SensorIntensity
from .path import MinimalExposurePath
from .score import ScoreRoutes
from .setup import SetUp

ALGORITHMS = (MinimalExposurePath, SensorIntensity, ScoreRoutes, SetUp)
