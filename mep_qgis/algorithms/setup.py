"""mep:setup"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFolder,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)

from .. import worker
from ..install import install, precompile
from ..interpreters import chosen, forget, private_packages
from ..options import Option
from .base import Algorithm, Values


class _Program(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        every_file = "All files (*)"  # the default filter refuses a name with no extension
        return QgsProcessingParameterFile(
            self.name, self.label, optional=True, fileFilter=every_file
        )


class _Switch(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, True, optional=True)


class SetUp(Algorithm):
    key = "setup"
    title = "Set up"
    summary = "Installs and prepares what the other algorithms need. Just press Run."
    manual = """
    It installs Python packages, and then compiles the solvers.
    It needs an internet connection, a few minutes and about 1 GB of disk space. The packages
    come from the Python Package Index and go into the folder <i>mepgeo</i> of your QGIS profile.
    Nothing changes in QGIS's own Python, and no administrator rights are needed. To remove the
    packages, delete that folder.

    Run it once, and again if an upgrade of QGIS or of the plugin asks for it.

    <b>Example.</b> If QGIS's Python is older than 3.10, install a newer one from python.org and
    choose its python.exe under Advanced Parameters.
    """
    options = (
        _Program(
            "PYTHON",
            "",
            "Python 3.10 or later to install for",
            "If it is not set, QGIS's own Python is used or, failing that, the system's.",
            advanced=True,
        ),
        _Switch(
            "COMPILE",
            "",
            "Compile the solvers now",
            "It takes a minute or two. Otherwise the first run of each kind of work waits for it.",
            advanced=True,
        ),
    )

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        for option in self.options:
            self.addParameter(option.definition())
        self.addOutput(QgsProcessingOutputFolder("FOLDER", "Folder of the packages"))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        feedback = feedback or QgsProcessingFeedback()
        worker.end(only_idle=True)  # on Windows, its libraries could not be replaced
        try:
            folder = install(self.parameterAsFile(parameters, "PYTHON", context), feedback)
        except OSError as error:
            raise QgsProcessingException(
                f"The packages could not be put in {private_packages()}: {error.strerror}. "
                "Check that the folder is writable and that no other algorithm is running."
            ) from error
        forget()
        if choice := chosen():
            feedback.pushWarning(f"These packages are not used until you clear {choice[1]}.")
        if self.parameterAsBoolean(parameters, "COMPILE", context):
            precompile(feedback)
        feedback.setProgress(100)
        feedback.pushInfo("The plugin is ready.")
        return {"FOLDER": str(folder)}
