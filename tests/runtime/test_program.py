import os
import signal
import subprocess

import pytest

from efes_sim.runtime.program import Program


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_while_the_program_starts_does_not_leave_it_behind(monkeypatch):
    started, popen = [], subprocess.Popen

    def interrupted(*arguments, **options):
        started.append(popen(*arguments, **options))
        signal.raise_signal(signal.SIGINT)
        return started[0]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    program = Program("exec sleep 600")
    try:
        with pytest.raises(KeyboardInterrupt), program.ended_afterwards():
            program.start()
        assert started[0].poll() == -signal.SIGTERM
    finally:
        started[0].kill()
