"""A real Dask scheduler and worker processes, all on loopback."""

import asyncio
import operator
import socket
import time

import numpy as np
import psutil
import pytest
from support.layers import clean, command, layer, refused, site_of, warns
from support.work import ARC, Here, arc_site, arcs, fatal_solve, forbid_reading

import mepgeo
from mepgeo.batch import run
from mepgeo.parallel import cluster as clusters
from mepgeo.parallel.workers import Workers

distributed = pytest.importorskip("distributed")


def local_cluster(workers):
    return distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        silence_logs=50,
    )


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.register_worker_callbacks(forbid_reading)  # as if no disk were shared
        yield client


def test_a_worker_killed_midway_costs_nothing(client, tmp_path):
    rows, killed = arcs(arc_site(tmp_path / "arc.gpkg"), 30), []
    victim = psutil.Process(next(iter(client.cluster.workers.values())).pid)

    def kill_one(fraction, step):
        if fraction > 0.3 and not killed:
            victim.kill()
            killed.append(fraction)

    address = client.scheduler.address
    summary = mepgeo.run_batch(rows, tmp_path / "dask", executor=address, progress=kill_one)
    assert killed[0] < 0.9
    assert list(summary["exposure"]) == pytest.approx(ARC * np.arange(1, 31), rel=2e-4)
    assert summary.equals(mepgeo.run_batch(rows, tmp_path / "here", executor=Here()))


def test_the_analyses_are_the_same_on_the_cluster(client):
    layers = clean()
    question = (site_of(layers), layers["start"], layers["goal"])
    there, here = (mepgeo.critical(*question, executor=each) for each in (client, Here()))
    assert there.sensors.equals(here.sensors)
    poles = layer([(20, 10), (50, 10), (70, 70)])
    there, here = (
        mepgeo.place(*question, 2, candidates=poles, executor=each) for each in (client, Here())
    )
    assert there.exposure > there.exposure_before
    assert there.sensors.equals(here.sensors)


def test_a_study_is_the_same_on_the_cluster(client, tmp_path):
    layers = clean()
    ends, options = (layers["start"], layers["goal"]), {"position_error": 2, "trials": 12}
    there, here = (
        mepgeo.run_study(site_of(layers), *ends, tmp_path / name, executor=executor, **options)
        for name, executor in (("dask", client), ("here", Here()))
    )
    assert there.trials.equals(here.trials)


def test_a_cluster_with_another_version_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "__version__", "0.0")
    with refused("0.0 is not installed on tcp.* and the scheduler"):
        mepgeo.run_batch(arcs(arc_site(tmp_path / "arc.gpkg"), 1), tmp_path, executor=client)


def test_a_scenario_that_kills_every_worker_it_meets_stops_no_other(client, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "solve_scenario", fatal_solve)
    rows = arcs(arc_site(tmp_path / "arc.gpkg"), 6)
    rows[1]["speed"] = 13
    with warns("1 of 6 scenarios gave no path"):
        summary = mepgeo.run_batch(rows, tmp_path / "out", executor=client)
    assert list(summary["status"]) == ["ok", "error", "ok", "ok", "ok", "ok"]


def test_a_scheduler_with_no_workers_is_reported_and_so_is_its_end(tmp_path):
    rows = arcs(arc_site(tmp_path / "arc.gpkg"), 2)
    with local_cluster(0) as cluster, pytest.raises(mepgeo.MepgeoError, match="has gone"):

        def close_when_told(fraction, step):
            if step.startswith("Waiting"):
                cluster.close()

        address = cluster.scheduler_address
        with warns("no workers yet"):
            mepgeo.run_batch(rows, tmp_path / "out", executor=address, progress=close_when_told)


def test_an_address_with_no_scheduler_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(clusters, "_SECONDS_TO_CONNECT", 0.3)
    site = arc_site(tmp_path / "arc.gpkg")
    (tmp_path / "s.csv").write_text(f"name,site\na,{site.name}")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        flags = ["--out", tmp_path, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]
        status, result = command(capsys, "batch", tmp_path / "s.csv", *flags)
    assert status == 2 and "Cannot reach a Dask scheduler" in result["error"]


def test_a_cluster_that_stays_empty_is_an_error_and_finished_work_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv(clusters.WAIT_VARIABLE, "1.5")
    rows = arcs(arc_site(tmp_path / "arc.gpkg"), 12)
    with (
        local_cluster(1) as cluster,
        pytest.raises(mepgeo.MepgeoError, match=r"no worker for 1.5 s"),
    ):

        def retire_the_worker(fraction, step):
            if fraction > 0.2:
                cluster.scale(0)
                time.sleep(0.5)

        address = cluster.scheduler_address
        mepgeo.run_batch(rows, tmp_path / "out", executor=address, progress=retire_the_worker)
    assert 2 < mepgeo.run_batch(rows, tmp_path / "out", executor=Here()).attrs["reused"] < 12


@pytest.mark.parametrize("fate", ["never arrives", "fails"])
def test_a_result_that_is_lost_while_it_is_gathered_is_worked_out_again(fate, client, monkeypatch):
    class KilledWorker(Exception):
        """As Dask raises when the task's second worker dies too."""

    async def lose():
        if fate == "fails":
            raise KilledWorker
        await asyncio.Event().wait()

    gather, losses = client.gather, [lose]
    monkeypatch.setattr(clusters, "_SECONDS_TO_GATHER", 0.2)
    monkeypatch.setattr(
        client, "gather", lambda *a, **k: losses.pop()() if losses else gather(*a, **k)
    )
    with Workers(client) as workers:
        assert workers.map(operator.mul, range(5), shared=2) == [0, 2, 4, 6, 8]
    assert not losses
