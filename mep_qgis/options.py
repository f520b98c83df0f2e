"""Kinds of input parameter. Each defines itself to QGIS and turns into the command's arguments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .job import Job, is_given


@dataclass(frozen=True)
class Option:
    name: str
    flag: str
    """Such as "--clearance", or "--param mu"."""
    label: str
    help: str
    default: Any = None
    advanced: bool = False

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = self.create()
        definition.setHelp(self.help)
        if self.advanced:
            advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            definition.setFlags(definition.flags() | advanced)
        return definition

    def create(self) -> QgsProcessingParameterDefinition:
        raise NotImplementedError

    def prepare(self, value: Any) -> Any:
        """The value in a form that QGIS accepts."""
        return value

    def text(self, job: Job) -> str:
        """The value as the command takes it."""
        raise NotImplementedError

    def arguments(self, job: Job) -> list[str]:
        """Nothing where there is no value, so that the command's own default holds."""
        if self.default is None and not is_given(job.parameters.get(self.name)):
            return []
        if self.default is not None and job.leaves_to_site(self.name, self.is_default(job)):
            return []
        return [f"{self.flag.replace(' ', '=')}={self.text(job)}"]

    def is_default(self, job: Job) -> bool:
        return job.value("Double", self.name) == self.default

    def from_site(self, text: str) -> Any:
        """A saved setting as the dialog shows it; None if it cannot."""
        return None

    def problem(self, parameters: dict[str, Any]) -> str | None:
        """What is wrong, of the things that QGIS does not check."""
        return None


@dataclass(frozen=True)
class Number(Option):
    minimum: float = 0.0
    whole: bool = False

    def create(self) -> QgsProcessingParameterDefinition:
        kinds = QgsProcessingParameterNumber.Type
        kind = kinds.Integer if self.whole else kinds.Double
        return QgsProcessingParameterNumber(
            self.name, self.label, kind, self.default, self.default is None, self.minimum
        )

    def text(self, job: Job) -> str:
        return repr(job.value("Int" if self.whole else "Double", self.name))

    def from_site(self, text: str) -> Any:
        try:
            return float(text)
        except ValueError:
            return None


@dataclass(frozen=True)
class Choice(Option):
    """Saved models hold the position of a choice, so new ones go at the end."""

    choices: tuple[tuple[str, str], ...] = ()
    """Pairs of the command's word and the dialog's."""

    def create(self) -> QgsProcessingParameterDefinition:
        labels = [label for _, label in self.choices]
        return QgsProcessingParameterEnum(
            self.name, self.label, labels, False, self.default, self.default is None
        )

    def text(self, job: Job) -> str:
        return self.choices[job.value("Enum", self.name)][0]

    def is_default(self, job: Job) -> bool:
        return job.value("Enum", self.name) == self.default

    def from_site(self, text: str) -> Any:
        return next((at for at, (word, _) in enumerate(self.choices) if word == text), None)


class Switch(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        """Optional, since a saved model that lacks a mandatory parameter counts as invalid."""
        return QgsProcessingParameterBoolean(self.name, self.label, False, optional=True)

    def arguments(self, job: Job) -> list[str]:
        if job.value("Boolean", self.name):
            return self.flag.split()
        saved = job.site.value(self.name.lower()) if job.site else None
        if not (saved and self.from_site(saved)) or job.leaves_to_site(self.name, True):
            return []
        job.feedback.pushWarning(f"“{self.label}” is saved in the site, and is now turned off.")
        return [self.flag.replace("--", "--no-", 1)]

    def from_site(self, text: str) -> Any:
        return text.lower() in ("1", "1.0", "true", "t", "yes", "y", "on")


class Words(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label, optional=True)

    def text(self, job: Job) -> str:
        return job.value("String", self.name)

    def from_site(self, text: str) -> Any:
        return text


class Crs(Option):
    def create(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterCrs(self.name, self.label, optional=True)

    def arguments(self, job: Job) -> list[str]:
        crs = job.drawing_crs or job.value("Crs", self.name)
        wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
        return [f"{self.flag}={wkt}"] if crs.isValid() else []
