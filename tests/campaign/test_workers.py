"""When worker processes start, and what a replication leaves in memory."""

import gc
import weakref
from concurrent.futures import Future

import pytest
from campaign.rig import QUEUE
from helpers import run_study

import sim
from sim.campaign.processes import Processes
from sim.campaign.replicate import Batch, Job


@pytest.mark.parametrize(("seconds_each", "spread"), [(0.001, False), (0.5, True)])
def test_processes_start_only_when_the_measured_work_is_worth_it(rig, monkeypatch, seconds_each, spread):
    real_call = Job.__call__
    sent = []

    def at_that_pace(job, part):
        return Batch(len(part), real_call(job, part).tables, seconds=seconds_each * len(part))

    def submit(pool, job, part):
        sent.append(part)
        future = Future()
        future.set_result(job(part))
        return future

    monkeypatch.setattr(Job, "__call__", at_that_pace)
    monkeypatch.setattr(Processes, "submit", submit)
    monkeypatch.setattr("sim.campaign.workers._pickle_job", lambda job, for_cluster: job)
    monkeypatch.setattr("sim.campaign.workers.cpu_count", lambda: 2)
    run = rig.run(workers=None, replications=12)
    assert run.table("metrics")["replication"].unique().tolist() == list(range(12))
    assert sent == ([range(n, n + 1) for n in range(2, 12)] if spread else [])


def test_a_replication_leaves_nothing_of_the_one_before_it_in_memory(tmp_path):
    alive = weakref.WeakSet()
    alive_at_each_start = []

    class Watched(sim.Sharing):
        name = "watched"

        def start(self, outlook):
            alive.add(self)
            alive_at_each_start.append(len(alive))

        def share(self, cars, available_kw, now):
            return [car.want_kw for car in cars]

    run_study(tmp_path, 12, [Watched], **QUEUE, sites={"hub": {"sharing": "watched"}})
    assert alive_at_each_start == [1] * 12
    assert gc.isenabled()
