from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from shapely import box
from support.scenes import FIELD, UNIFORM

from mepgeo.batch.fingerprints import digest, parts_of
from mepgeo.model.ground import Detectors, Fences, Zones
from mepgeo.model.motion import Motion
from mepgeo.model.pings import Pings
from mepgeo.model.scene import Scene, Task
from mepgeo.sensing.conditions import Conditions
from mepgeo.sensing.heights import Landform
from mepgeo.sensing.relief import Elevations

SCENE = Scene(UNIFORM, FIELD, [box(1, 1, 2, 2)])


@dataclass(frozen=True)
class Turning(Motion):
    radius: float = 5.0


CHANGES = {
    "sensors": UNIFORM.changed(mu=1e-9),
    "area": box(0, 0, 100, 100.001),
    "obstacles": [box(1, 1, 2, 2.001)],
    "opaque": np.array([True]),
    "rule": "max",
    "clearance": 0.1,
    "gap": 0.0,
    "motion": Turning(),
    "fences": Fences.of(np.array([box(5, 5, 9, 9)]), np.array([10.0])),
    "zones": Zones.of(np.array([box(5, 5, 9, 9)]), np.array([0.5])),
    "too_late": 1.0,
    "tasks": (Task(box(3, 3, 4, 4), 1.0),),
    "backward": True,
    "hovers": True,
    "hides_from_all": False,
    "alarm_zone": box(0, 0, 9, 9),
    "target_height": 0.0,
    "obstacle_heights": np.array([2.0]),
    "landform": Landform(Elevations.north_up([[0, 1]], 0, 0, 1)),
    "detectors": Detectors(np.array([box(5, 5, 9, 9).boundary]), np.array([0.5])),
    "conditions": Conditions(night=True),
    "background": Elevations.north_up([[0, 1]], 0, 0, 1),
    "background_rate": 0.5,
    "by_means": True,
    "pings": Pings(60, 180, 2),
}


@pytest.mark.parametrize("name", [each.name for each in fields(Scene) if each.compare])
def test_every_field_of_a_scene_changes_its_fingerprint(name):
    assert digest(*parts_of(replace(SCENE, **{name: CHANGES[name]}))) != digest(*parts_of(SCENE))


def test_a_field_of_a_later_class_counts_and_what_is_only_cached_does_not():
    assert digest(*parts_of(Turning(5))) != digest(*parts_of(Turning(6)))
    used = replace(SCENE)
    used.cost.at([(3, 3)])
    assert digest(*parts_of(used)) == digest(*parts_of(SCENE))
