"""Calls into the compiled loop."""

import signal
import sys

import pytest
from random_studies import random_study
from twin.both import simulate

import sim
from sim.twin import compiler


@pytest.mark.parametrize("stop_signal", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_while_numba_reads_a_record_is_still_an_interrupt(tmp_path, stop_signal):
    study = sim.Study(**random_study(0, tmp_path))
    simulate(study, "compiled")  # compiles

    def stop_inside_numba(frame, event, _):
        """Numba asks each record for its `data`, and NumPy answers in Python."""
        if event == "call" and frame.f_code.co_name == "__getattribute__" and frame.f_locals.get("attr") == "data":
            sys.setprofile(None)
            signal.raise_signal(stop_signal)

    handler = signal.signal(stop_signal, signal.default_int_handler)  # as the command does
    try:
        sys.setprofile(stop_inside_numba)
        with pytest.raises(KeyboardInterrupt):
            simulate(study, "compiled")
        assert signal.getsignal(stop_signal) is signal.default_int_handler
    finally:
        sys.setprofile(None)
        signal.signal(stop_signal, handler)


def test_one_compiled_loop_serves_every_study(tmp_path):
    for seed in range(10):
        simulate(sim.Study(**random_study(seed, tmp_path)), "compiled")
    assert len(compiler._compiled.signatures) == 1
