"""`serve` with an OPC UA server on a free port, and the two ways to be its client."""

import json
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from efes_sim.cli import main
from tests.helpers import running, write_yaml

PATIENT = {"Con_tmax_Response_MDM": "5min", "Con_tmax_SMI_Connection": "5min"}


def point(**settings):
    """It waits for an MDM for as long as a test may take."""
    quick = {"boot_time": "20ms", "smi": {"install_time": "20ms", "check_time": "20ms"}}
    return {"type": "point", "mdm_used": True, "timers": dict(PATIENT), **quick, **settings}


def station(elements, **opcua):
    link = {"endpoint": "tcp://127.0.0.1:0", "retry_pause": "100ms"}
    return {"link": link, "opcua": {"endpoint": "opc.tcp://127.0.0.1:0", **opcua}, "elements": elements}


@contextmanager
def served(folder, elements, *arguments, **opcua):
    with running(
        "serve", write_yaml(folder / "station.yaml", station(elements, **opcua)), *arguments
    ) as server:
        server.url = server.wait_for("ready").split("OPC UA on ")[1].strip()
        yield server


def mdm(server, *arguments, cwd="."):
    """In this process, which spares each command the import of asyncua."""
    command, out, err = ["efes-sim", "mdm", "-e", server.url, *map(str, arguments)], StringIO(), StringIO()
    with (
        chdir(cwd),
        patch("sys.argv", command),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return CompletedProcess(command, end.value.code, out.getvalue(), err.getvalue())


def shown(server, element):
    return json.loads(mdm(server, "show", "--json", element).stdout)[element]


def error_of(result):
    assert result.returncode == 2, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result.stderr.splitlines()[-1]
