"""For tests of what one lattice finds, whose faults a second look would hide."""

from dataclasses import replace

from mepgeo.solver import accuracy


def take_one_look(monkeypatch):
    for table in (accuracy.TERRAIN, accuracy.TIMED, accuracy.KINEMATIC):
        for name, effort in table.items():
            monkeypatch.setitem(table, name, replace(effort, looks=effort.looks[:1], fewest=1))
