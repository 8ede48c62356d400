"""A client that shares no code with the server."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.control.opcua.served import point, served

pytest.importorskip("asyncua")

HERE = Path(__file__).parent


@pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed")
@pytest.mark.skipif(
    not (HERE / "node_modules/node-opcua-client").exists(), reason="node-opcua is absent; .ci/run installs it"
)
def test_node_opcua_browses_subscribes_and_calls(tmp_path):
    # It makes itself a certificate, which must not land in the user's home.
    environment = {**os.environ, "HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path)}
    with served(tmp_path, {"W1": point(position="left")}) as server:
        server.wait_for("-> ESTABLISH_SMI_CONNECTION")
        command = ["node", HERE / "node_client.js", server.url]
        result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    assert json.loads(result.stdout.splitlines()[-1]) == {
        "position": 1,  # Left
        "early": "BadNotConnected",
        "activation": [1, 2, 3, 1],  # NotYetActivatable, ReadyForActivation, Activating, and back
        "css": "900150983cd24fb0d6963f7d28e17f72",  # The MD5 of "abc" in RFC 1321
    }
