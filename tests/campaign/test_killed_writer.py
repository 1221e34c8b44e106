"""Why we have a process pool of our own: loky's hangs when a worker is killed while it writes a result.

loky gets its best case, an executor with one worker. If its test fails, loky has mended this and may replace our pool.
"""

import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from campaign.rig import is_running, wait_until

SCRIPT = Path(__file__).with_name("large_result.py")


@contextmanager
def script_whose_worker_was_killed(pool_name, folder):
    pid_file = folder / "pid"
    pid_file.touch()
    command = [sys.executable, SCRIPT, pool_name, pid_file]
    children = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as script:
        try:
            wait_until(lambda: pid_file.read_text().endswith("\n"), seconds=60)
            parent = psutil.Process(script.pid)
            children = parent.children(recursive=True)
            worker = psutil.Process(int(pid_file.read_text()))
            try:
                kill_in_the_middle_of_its_result(worker, parent)
            finally:
                with suppress(psutil.NoSuchProcess):
                    worker.kill()
            print(file=script.stdin, flush=True)
            yield script
        finally:
            script.kill()
    # loky's resource tracker removes its semaphores and then ends by itself.
    wait_until(lambda: not any(is_running(child.pid) for child in children), seconds=30)


def kill_in_the_middle_of_its_result(worker, parent):
    """While the parent is suspended, the worker fills the pipe and then sleeps with the rest still to write."""
    wait_for_status(worker, psutil.STATUS_STOPPED)
    parent.suspend()
    wait_for_status(parent, psutil.STATUS_STOPPED)
    worker.resume()
    wait_for_status(worker, psutil.STATUS_SLEEPING)
    worker.kill()
    wait_for_status(worker, psutil.STATUS_ZOMBIE)
    parent.resume()


def wait_for_status(process, status):
    wait_until(lambda: process.status() == status, seconds=30)


def test_our_pool_notices_and_ends(tmp_path):
    with script_whose_worker_was_killed("ours", tmp_path) as script:
        assert script.wait(timeout=30) == 0
        assert script.stdout.read() == "noticed\n"


def test_loky_neither_notices_nor_shuts_down(tmp_path):
    with script_whose_worker_was_killed("loky", tmp_path) as script:
        assert script.stdout.readline() == "still waiting\n"
        with pytest.raises(subprocess.TimeoutExpired):
            script.wait(timeout=1)
