"""The lasting process: its protocol, what one request leaves for the next, and its end."""

import os
import sys
from pathlib import Path

import pytest
from shapely import box
from support.layers import layer

from benchmarks.live import Designer, difference, saved_yard, worker

# A live request that prints as a native library would, and yields only if it has a start.
ENDLESS = """
import os, sys, time
from mepgeo.api.live import LiveSite
from mepgeo.cli import worker

def answers(self, values, choice, progress):
    os.write(1, b"stray")
    yield {"stage": "quick"}
    assert choice.target is None, "a fault"
    while choice.asset:
        time.sleep(0.01)
        choice.start and progress(0.5, "Solving")

LiveSite.answers, worker._PATIENCE = answers, 0.3
worker.serve(sys.argv[1])
"""


@pytest.fixture(scope="module")
def client():
    with worker() as client:
        yield client


def disc(folder, radius):
    """The words for a straight lane through a disc, in files that are named without a folder."""
    folder.mkdir(exist_ok=True)
    layer([(0, 0)], radius=[radius]).to_file(folder / "site.gpkg", layer="sensors")
    layer([box(-30, -0.01, 30, 0.01)]).to_file(folder / "site.gpkg", layer="area")
    layer([(-25, 0)]).to_file(folder / "site.gpkg", layer="start")
    layer([(25, 0)]).to_file(folder / "site.gpkg", layer="goal")
    return "solve", "site.gpkg", "--model=boolean", "--param=mu=2"


def test_each_command_has_its_own_folder_words_and_warnings(client, tmp_path):
    for name, radius in (("a", 5), ("b", 8), ("a", 6), ("a", 6)):
        number = client.send(words=disc(tmp_path / name, radius), folder=tmp_path / name)
        first, *between, answer, last = client.replies()
        assert (first, last) == ({"id": number, "begun": True}, {"id": number, "status": 0})
        assert answer["answer"]["paths"][0]["exposure"] == pytest.approx(2 * radius, rel=1e-3)
        warnings = [each["warning"] for each in between if "warning" in each]
        assert warnings == answer["answer"]["warnings"] and "had no effect" in warnings[0]
    in_qgis, in_shell = (
        client.answers("solve", variables=variables)[0]["error"]
        for variables in ({"MEPGEO_CALLER": "qgis"}, {})
    )
    assert "--sensors" in in_shell and "--sensors" not in in_qgis
    if sys.platform == "linux":
        held = [*Path(f"/proc/{client.child.pid}/fd").iterdir(), f"/proc/{client.child.pid}/cwd"]
        assert not [it for it in map(os.readlink, held) if str(tmp_path) in it or "socket" in it]


def test_after_random_edits_the_live_answer_is_that_of_a_fresh_assessment(client, tmp_path):
    designer, kinds, exposures = Designer(saved_yard(tmp_path), seed=229), set(), set()
    for _ in range(10):
        kinds.add(designer.edit())
        quick, coverage, full = designer.live(client)
        assert [it["stage"] for it in (quick, coverage, full)] == ["quick", "coverage", "full"]
        assert difference(full, designer.fresh()) == 0
        exposures.add((full["row"]["exposure"], full["row"]["length_m"]))
    assert len(kinds) >= 8 and len(exposures) > 3


def test_a_newer_request_drops_a_live_one_and_ends_a_worker_that_does_not_yield():
    with worker("-c", ENDLESS) as client:
        older = client.send(words=["solve"], case={"asset": 1, "start": [0, 0]})
        assert next(it for it in client.replies() if "answer" in it)["answer"]["stage"] == "quick"
        newer = client.send(words=["solve"], case={})
        ends = [(it["id"], it["status"]) for it in client.replies() if "status" in it]
        assert ends == [(older, 130), (newer, 0)]
        assert (
            "AssertionError: a fault" in client.answers("solve", case={"target": ""})[-1]["error"]
        )

        client.send(words=["solve"], case={"asset": 1})
        next(it for it in client.replies() if "answer" in it)
        client.send(words=["solve"], case={})
        assert list(client.replies()) == [] and client.child.wait(5) == 0


def test_it_ends_with_its_input_even_at_work_and_leaves_no_folder():
    with worker("-c", ENDLESS) as client:
        client.send(words=["solve"], case={"asset": 1})
        next(it for it in client.replies() if "answer" in it)
        client.child.stdin.close()
        assert client.child.wait(5) == 0 and not Path(client.child.args[-1]).exists()
