"""The search for a plan on a site's own terms: its rows are the threats, and its catalogue the menu."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import shapely

from ...analysis.assessment import Question
from ...analysis.placing.menu import Menu
from ...analysis.placing.offers import Plan, plan_of
from ...analysis.placing.search import PlanSearch
from ...analysis.placing.steps import in_order, needed
from ...analysis.placing.threats import Solved, Threat
from ...analysis.placing.trials import PlanTrials
from ...errors import Cancelled
from ...inputs.catalogue import Catalogue
from ...model.problem import Problem
from ...parallel.workers import Workers
from ...util.messages import muted, warn
from ...util.progress import Progress, part
from ..assessing.rows import Row, worst_of
from ..site import Site
from .changes import CANCELLED, OUT_OF_TIME, Change, Planned, Terms

_STAGES = ((0.0, 0.25), (0.25, 0.12), (0.5, 0.18), (1.0, 1.0))  # of the budget, and of the effort
