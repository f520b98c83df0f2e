"""mep:sensorintensity"""

from __future__ import annotations

from .. import ramps
from ..library import inputs
from ..library import outputs as files
from ..outputs import Raster
from .base import Command
from .parameters import COVERAGE, SENSING_HELP, parameters_of


class SensorIntensity(Command):
    key = "sensorintensity"
    subcommand = "intensity"
    title = "Sensor intensity map"
    summary = "Maps how strongly the sensors respond to a target at each place."
    manual = f"""
    Intensity is the exposure that a target gathers for each metre that it moves. Use the map to
    check the sensors' settings before looking for paths.
    {SENSING_HELP}
    <b>Example.</b> With the boolean model and a radius of 30, each cell holds the number of
    sensors within 30 m of it, and 0 marks unwatched ground.
    """
    options = parameters_of(subcommand, without=(inputs.CLEARANCE, inputs.GAP_TOLERANCE))
    outputs = (
        Raster.of(
            "OUTPUT_INTENSITY",
            files.INTENSITY_OUT,
            style=ramps.intensity,
            optional=False,
        ),
        COVERAGE,
    )
