"""Small sites whose answers are known on paper, and a way to run algorithms as the dialog does."""

import math
import os
from contextlib import suppress
from pathlib import Path

import processing
import pytest
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop

SOLVE, SET_UP = "mep:minimalexposurepath", "mep:setupsite"
UTM, EAST, NORTH = "EPSG:32633", 500_000, 5_000_000

SPIRAL = math.hypot(math.log(4), math.pi / 2)
"""The least exposure to 1/d, from 10 m east of the sensor to 40 m north of it."""


def close_to(value):
    return pytest.approx(value, rel=2e-3)


def layer(name, kind, *rows, fields="", crs=UTM):
    """A scratch layer in the project. A row is WKT in metres from the origin, or (WKT, *values)."""
    columns = "".join(f"&field={field}" for field in fields.split())
    made = QgsVectorLayer(f"{kind}?crs={crs}{columns}", name, "memory")
    assert made.dataProvider().addFeatures([feature(made, row) for row in rows])[0]
    return QgsProject.instance().addMapLayer(made)


def feature(owner, row):
    wkt, *values = (row,) if isinstance(row, str) else row
    geometry = QgsGeometry.fromWkt(wkt)
    geometry.translate(EAST, NORTH)
    utm = QgsCoordinateReferenceSystem(UTM)
    geometry.transform(QgsCoordinateTransform(utm, owner.crs(), QgsProject.instance()))
    made = QgsFeature(owner.fields())
    made.setGeometry(geometry)
    made.setAttributes(values)
    return made


def box(west, south, east, north):
    return f"POLYGON(({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"


def click(x, y):
    return f"{EAST + x},{NORTH + y} [{UTM}]"


def spiral(**changes):
    """The parameters of the site whose answer is SPIRAL."""
    return {
        "SENSORS": layer("Masts", "Point", "POINT(0 0)"),
        "AREA": layer("Yard", "Polygon", box(-60, -60, 60, 60)),
        "START_POINT": click(10, 0),
        "GOAL_POINT": click(0, 40),
        "MODEL": 1,
        "LAMBDA": 1,
        "MU": 1,
        "OUTPUT_PATH": "TEMPORARY_OUTPUT",
    } | changes


def save(source, path, table):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = table
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.CreateOrOverwriteLayer
    context = QgsProject.instance().transformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), context, options)[0]
    return f"{path}|layername={table}" if path.suffix == ".gpkg" else str(path)


def loaded(destination="TEMPORARY_OUTPUT"):
    """An output with “Open output file after running algorithm” ticked."""
    return QgsProcessingOutputLayerDefinition(str(destination), QgsProject.instance())


def column(source, name):
    return [row[name] for row in source.getFeatures()]


def dialog(name, **changes):
    """The values that a dialog hands over if nothing but `changes` is touched."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(name)
    values = {each.name(): each.defaultValueForGui() for each in algorithm.parameterDefinitions()}
    return values | changes


def solve(**changes):
    return Run(SOLVE, dialog(SOLVE, OUTPUT_PATH="TEMPORARY_OUTPUT", **changes))


def named(project, name):
    """A layer of the site that is called "site"."""
    nodes = project.layerTreeRoot().findGroup("site").findLayers()
    return next(node.layer() for node in nodes if node.name() == name)


def processes_with(text):
    """The ids of the live processes whose command line holds `text`."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [int(path.parent.name)] if text.encode() in path.read_bytes() else []
        except OSError:  # it has just ended
            continue
    return found


def workers():
    """The ids of this process's workers."""
    found = []
    for number in processes_with("--serve"):
        with suppress(OSError):  # it has just ended
            status = Path(f"/proc/{number}/status").read_text()
            found += [number] * (f"PPid:\t{os.getpid()}\n" in status)
    return sorted(found)


class Run(QgsProcessingFeedback):
    """An algorithm, run to its end as a background task, with all that it reported."""

    def __init__(self, algorithm, parameters, on_step=lambda run: None):
        super().__init__()
        self.errors, self.warnings, self.steps, self.percents = [], [], [], []
        self.on_step = on_step
        self.progressChanged.connect(self.percents.append)
        self.context = processing.createContext(self)
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(algorithm)
        assert algorithm.checkParameterValues(parameters, self.context) == (True, "")

        loop = QEventLoop()
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self)
        task.executed.connect(lambda ok, results: (self.ended(ok, results), loop.quit()))
        QgsApplication.taskManager().addTask(task)
        loop.exec()
        assert handleAlgorithmResults(algorithm, self.context, self, parameters=self.results)
        QCoreApplication.processEvents()
        assert not any("Traceback" in error for error in self.errors), self.errors

    def ended(self, ok, results):
        self.ok, self.results = ok, results

    def __getitem__(self, name):
        assert self.ok, self.errors
        return self.results[name]

    def layer(self, name):
        return self.context.getMapLayer(self[name]) or QgsVectorLayer(self[name])

    @property
    def error(self):
        assert not self.ok
        return self.errors[-1]

    def reportError(self, error, fatalError=False):
        self.errors.append(error)

    def pushWarning(self, warning):
        self.warnings.append(warning)

    def setProgressText(self, text):
        self.steps.append(text)
        self.on_step(self)
