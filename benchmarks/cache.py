"""Slow reference answers, kept on disk under the fingerprint of their problem."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .independent.problem import Array, Problem
from .independent.reference import Reference
from .independent.scorer import Scorer

FOLDER = Path(__file__).parents[1] / "out" / "references"


def reference_path(problem: Problem) -> Array:
    """The reference method's path; no vertices if it finds none."""

    def search() -> Array:
        xy = Reference(problem).path()
        return np.empty((0, 2)) if xy is None else xy

    return cached(f"{problem.name}-{problem.fingerprint()}", search)


def reference_exposure(scorer: Scorer) -> float:
    """The score of the reference path; NaN if there is none, or if the scorer rejects it."""
    xy = reference_path(scorer.problem)
    if len(xy) and scorer.valid(score := scorer.score(xy)):
        return score.exposure
    return np.nan


def reference_field(problem: Problem, points: Array) -> Array:
    """The reference method's least exposure from each point to the goal."""
    places = hashlib.sha256(points.round(6).tobytes()).hexdigest()[:12]
    name = f"{problem.name}-{problem.fingerprint()}-field-{places}"
    return cached(name, lambda: Reference(problem).field(points))


def cached(name: str, compute: Callable[[], Array]) -> Array:
    """The array saved under a name, computed first if need be."""
    file = FOLDER / f"{name}.npy"
    if not file.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}.npy")
        np.save(draft, compute())
        draft.replace(file)
    return np.load(file)
