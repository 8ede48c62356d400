import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import httpx
import pytest

from tests.helpers import efes_sim, quick_station, running, serving, write_yaml

PAGE = Path(__file__).parents[2] / "docs" / "control-api.md"


@pytest.fixture
def station(tmp_path):
    return write_yaml(tmp_path / "s.yaml", quick_station())


def url_of(ready_line):
    return re.search(r"http://127\.0\.0\.1:\d+", ready_line)[0]


def client_of(ready_line):
    return httpx.Client(base_url=f"{url_of(ready_line)}/api/v1", timeout=60, trust_env=False)


def test_sigterm_ends_it_while_a_listener_is_stuck_and_steps_are_waiting(station):
    with serving(station, "--http", "0", "-q") as server, client_of(server.lines[0]) as client:
        with pytest.raises(httpx.ReadTimeout):
            client.post("steps", json=[{"wait": "1h"}], timeout=httpx.Timeout(60, read=0.2))
        with client.stream("GET", "events"), client.stream("GET", "events?element=W1"):
            for _ in range(10):  # More than the sockets' buffers hold.
                client.post("steps", json=[{"note": "x" * 1_000_000}]).raise_for_status()
            server.process.terminate()
            assert server.wait() == 0
    assert [line.split()[0] for line in server.lines] == ["ready:", "stopped;"]


def test_a_port_in_use_is_one_line(station):
    with serving(station, "--http", "0") as server:
        address = url_of(server.lines[0]).removeprefix("http://")
        second = efes_sim("serve", station, "--http", address)
    assert (second.returncode, second.stdout) == (2, "")
    (line,) = second.stderr.splitlines()
    assert f"{address}: address already in use" in line


def test_the_interlocking_is_controlled_with_a_token_from_the_environment(station, tmp_path):
    steps = [{"expect": {"element": "W1", "picture": {"position": "right"}, "within": "1min"}}]
    with serving(station) as server:
        dialling = write_yaml(tmp_path / "i.yaml", quick_station(server.endpoint))
        environment = os.environ | {"EFES_SIM_TOKEN": "secret"}
        with (
            running("interlocking", dialling, "--http", "0", env=environment) as interlocking,
            client_of(interlocking.wait_for("ready")) as client,
        ):
            assert client.post("steps", json=steps).status_code == 401
            client.headers["authorization"] = "Bearer secret"
            assert client.post("steps", json=steps).status_code == 200
            assert client.get("elements/W1").json()["est"] is None


@pytest.mark.skipif(not shutil.which("curl"), reason="the example needs curl")
def test_the_example_in_the_docs(station):
    (script,) = re.findall(r"^```sh\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    with serving(station, "--http", "0") as server:
        environment = os.environ | {"URL": url_of(server.lines[0]), "no_proxy": "*"}
        output = subprocess.check_output(["sh", "-ec", script], env=environment, timeout=60)
    verdict, point = map(json.loads, output.splitlines())
    assert verdict["passed"]
    assert "obstruct" in point["active_faults"]
