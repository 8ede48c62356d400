import json

import pytest
from typer.testing import CliRunner

from efes_sim.cli.app import app
from tests.helpers import efes_sim

MOVE_LEFT = b"\x40\x01\x00" + b"EIL01".ljust(20, b"_") + b"W1".ljust(20, b"_") + b"\x02"
ADJACENT_TYPES = ("01", "50", "70", "c0")


def decode(*arguments):
    return CliRunner().invoke(app, ["decode", *map(str, arguments)])


@pytest.mark.parametrize(
    "content",
    [MOVE_LEFT, MOVE_LEFT.hex(":").encode(), f"{MOVE_LEFT.hex(' ')}\r\n".encode("utf-16")],
    ids=["bytes", "hex", "utf-16"],
)
def test_a_file_with_a_telegram(tmp_path, content):
    (tmp_path / "telegram").write_bytes(content)
    words = decode(tmp_path / "telegram").stdout.split()
    assert (words[0], words[-2:]) == ("Cd_Move_Point", ["target", "left"])


def test_a_bad_telegram_is_exit_1_and_bad_hex_is_exit_2():
    assert decode(MOVE_LEFT[:-1].hex()).exit_code == 1
    refused = efes_sim("decode", "40x")
    assert (refused.returncode, refused.stdout, len(refused.stderr.splitlines())) == (2, "", 1)


@pytest.mark.reference
def test_json_agrees_with_the_vectors(vectors):
    for vector in vectors("telegrams"):
        result = decode(vector["hex"], "--baseline", vector["baseline"], "--json")
        keys = ("error",) if "error" in vector else ("name", "fields")
        assert [json.loads(result.stdout).get(key) for key in keys] == [vector[key] for key in keys], vector
        assert result.exit_code == ("error" in vector)


@pytest.mark.reference
def test_the_exit_code_agrees_with_the_vectors_of_release_4(vectors):
    for vector in vectors("telegrams-release4"):
        assert decode(vector["hex"], "--release", 4).exit_code == (not vector["valid"]), vector


@pytest.mark.parametrize(
    ("payload", "fitting", "other"),
    [("0501" + "fe" * 9, 4, 2), ("ff01" + "00" * 9, 2, 4)],
    ids=["route", "zeros"],
)
def test_an_error_names_the_release_that_would_fit(payload, fitting, other):
    aspect = "300100" + MOVE_LEFT[3:43].hex() + "04ffffffffffff" + payload
    assert decode(aspect, "--release", fitting).exit_code == 0
    assert f", so --release {fitting} would fit" in decode(aspect, "--release", other).stdout


def test_baseline_3_has_no_release_4():
    assert "only Baseline 4" in str(decode(MOVE_LEFT.hex(), "--baseline", 3, "--release", 4).exception)


@pytest.mark.parametrize("release", [2, 4])
def test_the_end_of_a_status_report_is_for_adjacent_systems(release):
    """Eu.SCI-XX.PDI.53, Eu.SCI-XX.PDI.140."""
    rest = "2600" + MOVE_LEFT[3:43].hex()
    assert [decode(each + rest, "--release", release).exit_code for each in ADJACENT_TYPES] == [0] * 4
    assert ("for adjacent systems only" in decode("30" + rest, "--release", release).stdout) == (release == 4)


def test_a_trace_is_sent_to_the_right_command(tmp_path):
    (tmp_path / "t.jsonl").write_text('{"t":0,"element":null,"kind":"run"}\n')
    assert "efes-sim report" in str(decode(tmp_path / "t.jsonl").exception)


def test_an_empty_file_is_no_bad_telegram(tmp_path):
    (tmp_path / "empty.pcap").touch()
    assert "empty.pcap is empty" in str(decode(tmp_path / "empty.pcap").exception)
