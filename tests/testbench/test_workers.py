import multiprocessing
import signal
from multiprocessing.context import SpawnProcess

import pytest

from efes_sim.testbench.workers import LocalWorkers, PackedJob


def test_ctrl_c_while_a_worker_starts_is_not_lost_and_leaves_no_worker(monkeypatch):
    start = SpawnProcess.start

    def interrupted(process):
        start(process)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(SpawnProcess, "start", interrupted)
    job = PackedJob(b"", "", is_real_time=False, has_program=False)
    before, workers = multiprocessing.active_children(), LocalWorkers(job, processes=1)
    workers.submit(None)
    monkeypatch.setattr(workers, "_hand_out", lambda: pytest.fail("the work went on"))
    try:
        with pytest.raises(KeyboardInterrupt):
            workers.finish_all()
    finally:
        workers.close()
    assert set(multiprocessing.active_children()) <= set(before)
