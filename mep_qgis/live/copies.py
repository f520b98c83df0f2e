"""The scratch copies of the layers that have unsaved edits."""

from __future__ import annotations

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsExpressionContext, QgsFeatureRequest, QgsProcessingUtils

from ..export import Contents, write_copy
from ..job import Job
from .request import Request


class _Copy(NamedTuple):
    fingerprint: object
    path: Path
    names: dict[str, str]


class Copies:
    """A layer that is as it was keeps its file, so the worker need not read it again either."""

    def __init__(self) -> None:
        self._held: dict[str, _Copy] = {}

    def files(self, request: Request, job: Job) -> dict[str, str]:
        """That of each unsaved table. The job learns their names, for its messages."""
        for table in set(self._held) - set(request.unsaved):
            self._drop(table)
        for table, contents in request.unsaved.items():
            fingerprint = _fingerprint(contents, request)
            held = self._held.get(table)
            if held is None or held.fingerprint != fingerprint or not held.path.exists():
                self._drop(table)
                self._held[table] = _Copy(fingerprint, *_write(contents, request, job))
            job.names |= self._held[table].names
        return {table: str(copy.path) for table, copy in self._held.items()}

    def _drop(self, table: str) -> None:
        if copy := self._held.pop(table, None):
            shutil.rmtree(copy.path.parent, ignore_errors=True)


def _write(contents: Contents, request: Request, job: Job) -> tuple[Path, dict[str, str]]:
    own = replace(job, folder=Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())), names={})
    try:
        return Path(write_copy(own, contents, request.crs, {}, QgsExpressionContext())), own.names
    except BaseException:
        shutil.rmtree(own.folder, ignore_errors=True)
        raise


def _fingerprint(contents: Contents, request: Request) -> object:
    """All that decides what the copy holds."""
    rows = [
        (row.id(), bytes(row.geometry().asWkb()), repr(row.attributes()))
        for row in contents.read(QgsFeatureRequest())
    ]
    systems = contents.crs, request.crs, request.context.transformContext().coordinateOperations()
    return contents.name, contents.origin, contents.fields.names(), contents.meanings, systems, rows
