"""`serve` with an OPC UA server on a free port, and the two ways to be its client."""

import json
from contextlib import contextmanager

from tests.helpers import efes_sim, running, write_yaml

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


def mdm(server, *arguments, **options):
    return efes_sim("mdm", "--endpoint", server.url, *arguments, **options)


def shown(server, element):
    return json.loads(mdm(server, "show", "--json", element).stdout)[element]


def error_of(result):
    assert result.returncode == 2, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result.stderr.splitlines()[-1]
