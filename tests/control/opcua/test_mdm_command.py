import json
import re
import shutil
import signal
import socket
import subprocess
import sys
from random import Random
from unittest.mock import patch
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.control.opcua.served import error_of, mdm, point, served, shown, station
from tests.helpers import efes_sim, running, write_yaml

pytest.importorskip("asyncua")

MD5_OF_ABC = "900150983cd24fb0d6963f7d28e17f72"  # RFC 1321


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    elements = {"W4": point(), "W3": point(baseline=3), "Bad": point(), "Plain": {"type": "point"}}
    elements |= {"Idle": point(timers={"Con_tmax_SMI_Connection": "10ms", "Con_tmax_Response_MDM": "1s"})}
    elements |= {"Later": point(), "Fallen": point(basic_data={"id": "Another"})}
    with served(tmp_path_factory.mktemp("opcua"), elements) as server:
        yield server


def test_a_folder_is_loaded_and_activated_across_a_reboot(server, tmp_path):
    for name in ("W4_SRD_20260301_0900", "W4_NSRD_20260301_0900", "W4_FW_20260301_0900"):
        (tmp_path / name).write_text("abc")
    (tmp_path / "W4_SRD_20250301_0900").write_text("older")
    result = mdm(server, "load", "W4", tmp_path)
    assert result.returncode == 0, result.stderr
    assert "100%" in result.stderr
    values = shown(server, "W4")
    assert values["SMI/safety_data/CurrentChecksum"] == values["SMI/other_data/CurrentChecksum"] == MD5_OF_ABC
    assert values["Equipment/SoftwareRevision"] == "W4_FW_20260301_0900"
    assert values["OperationStatus"] == "InitialisingWaitingForPdiOrMaintenance"


def test_baseline_3_takes_a_file_of_any_name(server, tmp_path):
    (tmp_path / "data.bin").write_text("abc")
    result = mdm(server, "load", "W3", tmp_path / "data.bin", "--item", "safety_data")
    assert result.stdout.splitlines()[-1] == "W3: safety_data is now data.bin"
    server.wait_for("W3", "Validate_Data", MD5_OF_ABC)
    server.wait_for("W3", "Data_Up_To_Date")


def test_a_wrong_checksum_file_bars_the_activation(server, tmp_path):
    (tmp_path / "Bad_SRD_20260301_0900").write_text("abd")
    (tmp_path / "Bad_CSS_20260301_0900").write_text(MD5_OF_ABC)
    assert "checksum is wrong" in error_of(mdm(server, "load", "Bad", tmp_path / "Bad_SRD_20260301_0900"))
    assert "nothing preloaded" in error_of(mdm(server, "activate", "Bad"))


def test_what_is_preloaded_can_be_activated_in_a_later_session(server, tmp_path):
    (tmp_path / "Later_SRD_20260301_0900").write_text("abc")
    assert mdm(server, "load", "Later", tmp_path, "--preload").returncode == 0
    assert shown(server, "Later")["SMI/safety_data/CurrentVersion"] == "initial"
    assert mdm(server, "activate", "Later").returncode == 0
    assert shown(server, "Later")["SMI/safety_data/CurrentChecksum"] == MD5_OF_ABC


def test_watch_shows_a_safe_maintenance(server):
    with running("mdm", "-e", server.url, "watch", "Idle") as watcher:
        watcher.wait_for("OperationStatus", "WaitingForPdiOrMaintenance")
        assert mdm(server, "maintain", "Idle").returncode == 0
        watcher.wait_for("OperationStatus", "WaitingForDataUpdate")
        watcher.wait_for("OperationStatus", "WaitingForPdiOrMaintenance")
        watcher.process.send_signal(signal.SIGINT)
        assert watcher.wait() == 130


def test_reset_reboots_a_fallen_element(server):
    assert mdm(server, "reset", "Fallen").returncode == 0
    server.wait_for("Fallen", "FALLBACK_MODE -> BOOTING")


def test_reset_ends_the_update_that_the_element_was_still_asking_for(tmp_path):
    with served(tmp_path, {"W1": point()}, "--http", 0) as server:
        steps = [
            {"expect": {"element": "W1", "est": "INITIALISING"}},
            {"do": {"element": "W1", "action": "sil_failure"}},
        ]
        url = re.search(r"http://[\d.:]+", "".join(server.lines))[0]
        build_opener(ProxyHandler({})).open(f"{url}/api/v1/steps", json.dumps(steps).encode(), 60).close()
        assert mdm(server, "reset", "W1").returncode == 0
        server.wait_for("FALLBACK_MODE -> BOOTING")


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (("reset", "Plain"), "give it mdm_used: true"),
        (("reset", "W3"), "Baseline 3, which has no remote reset"),
        (("show", "Plian"), 'Did you mean "Plain"?'),
        (("load", "W4", "."), "has no data for W4"),
        (("load", "W4", "missing"), "No such file"),
    ],
)
def test_a_mistake_is_one_line(server, tmp_path, arguments, text):
    assert text in error_of(mdm(server, *arguments, cwd=tmp_path))


def test_no_server_is_one_line():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = efes_sim("mdm", "-e", f"opc.tcp://127.0.0.1:{deaf.getsockname()[1]}", "show")
    assert "nothing listens there" in error_of(result)


def test_sci_stays_up_during_a_transfer_of_8_mib(tmp_path):
    content = Random(0).randbytes(8 * 2**20)
    (tmp_path / "W1_FW_20260301_0900").write_bytes(content)
    elements = {"W1": point(timers={"Con_tmax_SMI_Connection": "10ms"})}
    with served(tmp_path, elements, "--with-interlocking") as server:
        server.wait_for("-> OPERATIONAL")
        assert shown(server, "W1")["OperationStatus"] == "Operational"
        start = len(server.lines)
        assert mdm(server, "load", "W1", tmp_path, "--preload").returncode == 0
        assert shown(server, "W1")["SCI_P_PDI/Connectionstatus"] == "ActiveEstablished"
        assert "to be released for maintenance" in error_of(mdm(server, "--wait", "100ms", "activate", "W1"))
        changes = [at for at, line in enumerate(server.lines) if line.split()[2] in ("scp", "est")]
        assert max(changes) < start
        server.wait_for("firmware", "checked: valid")


def test_security_admits_only_trusted_clients_and_works_in_reverse(tmp_path):
    (tmp_path / "W1_SRD_20260301_0900").write_text("abc")
    secure = ("--server-certificate", "opcua/server.der")
    with socket.socket() as reserved:  # Bound but deaf, so that nobody else gets the port in between.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        url = f"opc.tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with served(tmp_path, {"W1": point()}, security="Basic256Sha256", reverse_connect=url) as server:
            assert "give --server-certificate" in error_of(mdm(server, "show"))
            with patch("asyncua.Client.find_endpoint", lambda endpoints, *_: endpoints[0]):
                assert "BadSecurityPolicyRejected" in error_of(mdm(server, "show"))  # It ignores the list.
            assert "BadCertificateUntrusted" in error_of(mdm(server, *secure, "show", cwd=tmp_path))
            shutil.copy(tmp_path / "opcua/mdm.der", tmp_path / "opcua/trusted")
            stranger = mdm(server, *secure, "--certificate", "other.der", "show", cwd=tmp_path)
            assert "BadCertificateUntrusted" in error_of(stranger)
            for command in (("show",), ("load", "W1", ".")):  # The server dials again.
                result = mdm(server, "--listen", url, *secure, *command, cwd=tmp_path)
                assert result.returncode == 0, result.stderr
            server.wait_for(f"css={MD5_OF_ABC}")
    assert (tmp_path / "opcua/server.key").stat().st_mode & 0o077 == 0
    assert b"\x87\x04\x7f\x00\x00\x01" in (tmp_path / "opcua/server.der").read_bytes()  # iPAddress 127.0.0.1


@pytest.mark.parametrize("command", [("serve", "s.yaml"), ("mdm", "show")])
def test_without_the_extra_the_install_command_is_shown(tmp_path, command):
    write_yaml(tmp_path / "s.yaml", station({"W1": point()}))
    program = "import sys; sys.modules['asyncua'] = None; from efes_sim.cli import main; main()"
    result = subprocess.run(
        [sys.executable, "-c", program, *command], capture_output=True, text=True, cwd=tmp_path, timeout=60
    )
    assert 'pip install ".[opcua]"' in error_of(result)


def test_secure_updates_outlast_a_kill_and_a_wrong_server_certificate_is_named(tmp_path):
    for name in ("W3_SRD_20260301_0900", "W4_SRD_20260301_0900"):
        (tmp_path / name).write_text("abc")
    (tmp_path / "W3_CSS_20260301_0900").write_text(MD5_OF_ABC.upper() + "\r\n", encoding="utf-16")
    elements, state = {"W3": point(baseline=3), "W4": point()}, ("--state", tmp_path / "state")

    def secure(*arguments, certificate="opcua/server.der"):
        return mdm(server, "--server-certificate", certificate, *arguments, cwd=tmp_path)

    with served(tmp_path, elements, *state, security="Basic256Sha256") as server:  # It ends with a kill.
        assert "BadCertificateUntrusted" in error_of(secure("show"))
        shutil.copy(tmp_path / "opcua/mdm.der", tmp_path / "opcua/trusted")
        with patch("efes_sim.control.opcua.client.connection._HANDSHAKE_SECONDS", 1):
            assert "with opcua/mdm.der?" in error_of(secure("show", certificate="opcua/mdm.der"))
        assert secure("load", "W3", ".").returncode == 0
        assert secure("load", "W4", ".", "--preload").returncode == 0
    with served(tmp_path, elements, *state, security="Basic256Sha256") as server:
        assert secure("activate", "W4").returncode == 0
        for values in json.loads(secure("show", "--json").stdout).values():
            assert (values["SMI/safety_data/CurrentChecksum"], values["RevisionCounter"]) == (MD5_OF_ABC, 1)


def test_a_trace_replays_up_to_the_first_request_of_an_outside_mdm(tmp_path):
    (data := tmp_path / "W1_SRD_20260301_0900").write_text("abc")
    trace = tmp_path / "t.jsonl"
    with served(tmp_path, {"W1": point(), "W2": point()}, "--trace", trace) as server:
        assert mdm(server, "load", "W1", data).returncode == 0
    done = efes_sim("replay", trace)
    assert done.returncode == 0, done.stdout
    assert [line.split()[2] for line in done.stderr.splitlines() if "outside MDM" in line] == ["W1"]
