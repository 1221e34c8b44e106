"""Real faults. After each, the folder is whole and `resume` gives the tables of an undisturbed run."""

import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import cloudpickle
import psutil
import pytest
from campaign.rig import REPLICATIONS, Rig, assert_same_tables, assert_whole_and_unfinished, is_running, wait_until

import sim
from sim.campaign.processes import Processes
from sim.runlog import files


def assert_resumes(rig, undisturbed, least_saved=1):
    assert_whole_and_unfinished(rig.out)
    saved = rig.manifest["replications_done"]
    assert saved >= least_saved
    rig.set()
    assert rig.resume().finished
    assert rig.simulations == 2 * (REPLICATIONS - saved)  # two plans, and no finished work done again
    assert rig.times_planned == 1
    assert rig.manifest["error"] is None
    assert_same_tables(rig.out, undisturbed)


@contextmanager
def held_command(rig):
    """`chargeplan run` with some replications saved, and at least one of its two workers held in the middle of one."""
    rig.set(slow=0, hold=18)
    words = ["run", rig.study, "--out", rig.out, "--plugin", rig.plugin, "--workers", "2"]
    command = [sys.executable, "-m", "sim", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            wait_until(lambda: process.poll() or (rig.pids("held") and rig.manifest["replications_done"]))
            assert process.poll() is None, process.stderr.read()
            yield process, [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        finally:
            process.kill()


def test_ctrl_c_in_a_terminal(rig, undisturbed):
    with held_command(rig) as (process, children):
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert f"chargeplan resume {rig.out} --plugin {rig.plugin}" in errors
    assert len(children) == 2
    assert not any(map(is_running, children))
    assert_resumes(rig, undisturbed)


def test_ctrl_c_inside_a_simulation_keeps_what_was_not_yet_written(rig, undisturbed):
    rig.set(interrupt=70)
    with pytest.raises(KeyboardInterrupt):
        rig.run()
    assert_resumes(rig, undisturbed, least_saved=19)


def test_a_second_writer_is_refused_and_kill_9_leaves_no_worker_and_no_lock(rig, undisturbed):
    with held_command(rig) as (process, children):
        with pytest.raises(sim.InputError, match="another chargeplan process is writing"):
            rig.resume()
        with pytest.raises(sim.InputError, match="never overwritten"):
            rig.run()
        process.kill()
        wait_until(lambda: not any(map(is_running, children)), seconds=30)
    with pytest.raises(sim.InputError, match="unfinished"):
        sim.open_run(rig.out).table("summary")
    assert_resumes(rig, undisturbed)


def test_a_killed_worker(rig, undisturbed):
    with held_command(rig) as (process, children):
        (other,) = set(children) - {rig.pids("held")[0]}
        os.kill(other, signal.SIGKILL)  # the held one must not be waited for
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "a worker process was killed" in errors
    assert "Traceback" not in errors
    assert not any(map(is_running, children))
    assert_resumes(rig, undisturbed)


def test_a_worker_killed_in_the_middle_of_its_reply_hangs_nothing():
    class Dies:
        def __reduce__(self):
            os.kill(os.getpid(), signal.SIGKILL)

    pool = Processes(1)
    try:
        assert pool.result(pool.submit(pickle.dumps(abs), -3)) == 3
        with pytest.raises(sim.RunError, match="was killed"):
            pool.result(pool.submit(cloudpickle.dumps(lambda size: [bytes(size), Dies()]), 10**6))
    finally:
        pool.close()


def test_what_a_worker_prints_does_not_mix_with_its_reply(capfd):
    pool = Processes(1)
    try:
        assert pool.result(pool.submit(pickle.dumps(print), "from a plug-in")) is None
    finally:
        pool.close()
    assert "from a plug-in" in capfd.readouterr().err


def test_of_two_runs_that_plan_at_once_only_one_gets_the_folder(rig, undisturbed):
    def overtake(text, *_):
        if "planning" in text:
            rig.run()

    with pytest.raises(sim.InputError, match="never overwritten"):
        rig.run(seed=2, progress=overtake)
    assert_same_tables(rig.out, undisturbed)


def test_a_full_disk(rig, undisturbed, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=600k", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting is not allowed here; the next test limits file size instead")
    try:
        rig.out = disk / "run"
        rig.run(replications=8)
        with pytest.raises(sim.RunError, match=r"cannot write .*No space left on device"):
            rig.resume(replications=REPLICATIONS)
        assert_whole_and_unfinished(rig.out)
        with (disk / "filler").open("wb", buffering=0) as filler, pytest.raises(OSError):
            for _ in range(1000):
                filler.write(bytes(4096))
        with pytest.raises(sim.RunError, match="No space left"):
            sim.run(rig.study, disk / "other", plugins=[rig.plugin], workers=1)
        assert not (disk / "other").exists()
        (rig.signals / "planned").write_text("x")
        subprocess.run(["mount", "-o", "remount,size=20m", disk], check=True)
        assert_resumes(rig, undisturbed, least_saved=8)
    finally:
        subprocess.run(["umount", disk], check=True)


def test_a_limit_on_file_size(rig, undisturbed):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(sim.RunError, match=r"cannot write .*File too large"):
            rig.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "File too large" in rig.manifest["error"]
    assert_resumes(rig, undisturbed, least_saved=0)


class Crash(BaseException):
    """Like `kill -9`, it gives the run no chance to tidy up."""


@pytest.mark.parametrize("fault", [Crash, KeyboardInterrupt])
def test_a_stop_after_any_one_file_of_an_extension(tmp_path, monkeypatch, fault):
    """The fault comes after the first file that is written, then after the second, until none is left to stop at."""
    whole = Rig(tmp_path / "whole").run(replications=3).path
    rig = Rig(tmp_path / "short")
    short = rig.run(replications=2).path
    for last in count(1):
        rig.out = shutil.copytree(short, tmp_path / str(last))
        written = count(1)

        def stop(folder, last=last, written=written):
            if next(written) == last:
                raise fault

        with monkeypatch.context() as patch:
            patch.setattr(files, "_sync_folder", stop)
            try:
                rig.resume(replications=3)
                break
            except fault:
                pass
        assert rig.resume().study.campaign.replications == 3
        assert_same_tables(rig.out, whole)
    assert last > 10


def test_a_replication_that_raises_is_named_and_stops_the_run(rig, undisturbed):
    rig.set(**{"raise": 11})
    with pytest.raises(sim.RunError) as caught:
        rig.run()
    assert str(caught.value).startswith("plan 'counted', replication 5 of seed 1: ZeroDivisionError: the gate is shut")
    assert "gates.py, line" in rig.manifest["error"]
    assert rig.manifest["replications_done"] == 5
    assert not (rig.out / "summary.parquet").exists()
    assert_resumes(rig, undisturbed)


def test_two_workers_give_the_tables_of_one_and_end_with_the_run(tmp_path, undisturbed):
    rig = Rig(tmp_path, gate_in_plans=True)
    rig.set(hold=0)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(rig.run, workers=2)
        wait_until(lambda: running.done() or len(rig.pids("held")) == 2)
        (rig.signals / "hold").unlink()
        running.result()
    assert len(rig.pids()) == 2
    assert not any(map(psutil.pid_exists, rig.pids()))
    assert_same_tables(rig.out, undisturbed)
