"""A script that asks one worker for a large result: `python large_result.py ours|loky PID_FILE`.

Like many a user's script, it has no `__main__` guard.
"""

import os
import signal
import sys
from pathlib import Path

import cloudpickle
import loky

from sim.campaign.processes import Processes, WorkersLost

RESULT_BYTES = 4_000_000  # a full batch of replications, and far more than a pipe holds
PATIENCE_SECONDS = 2


def large_result(pid_file):
    """Stops just before it returns, until the test lets it go on."""
    Path(pid_file).write_text(f"{os.getpid()}\n")
    os.kill(os.getpid(), signal.SIGSTOP)
    return bytes(RESULT_BYTES)


def outcome(future):
    sys.stdin.readline()  # the test has killed the worker
    try:
        future.result(timeout=PATIENCE_SECONDS)
    except TimeoutError:
        return "still waiting"
    except (WorkersLost, loky.BrokenProcessPool):
        return "noticed"
    return "got the result"


pool_name, pid_file = sys.argv[1:]
if pool_name == "ours":
    pool = Processes(1)
    print(outcome(pool.submit(cloudpickle.dumps(large_result), pid_file)), flush=True)
    pool.close()
else:
    pool = loky.ProcessPoolExecutor(1)
    print(outcome(pool.submit(large_result, pid_file)), flush=True)
    pool.shutdown(kill_workers=True)
