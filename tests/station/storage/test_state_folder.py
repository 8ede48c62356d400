import hashlib
import json
import subprocess
import sys

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.storage.state_folder import open_state_folder
from tests.helpers import quick_station, running, write_yaml

# Updates both items, and has the process killed at its n-th call that touches the folder.
UPDATE = """
import os, sys
from pathlib import Path
from efes_sim.station.storage.state_folder import open_state_folder

def update(folder, calls_left):
    def count(event, arguments):
        nonlocal calls_left
        if event in ("open", "os.rename", "os.remove"):
            calls_left -= 1
            if calls_left < 0:
                os.kill(os.getpid(), 9)

    with open_state_folder(folder, ["W1"]) as stores:
        sys.addaudithook(count)
        transfers = [stores["W1"].begin(name) for name in ("safety_data", "other_data")]
        for transfer in transfers * 2:
            transfer.add(b"new")
        stores["W1"].install(transfers)

for number, folder in enumerate(sys.argv[1:]):
    if os.fork() == 0:
        update(Path(folder), number)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


def install(store, content, version=None):
    transfers = [store.begin(name) for name in ("safety_data", "other_data")]
    for transfer in transfers:
        transfer.version = version
        transfer.add(content)
    store.install(transfers)


def contents(folder):
    return sorted(path.read_bytes() for path in folder.glob("*/*_data-*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_kill_at_any_step_leaves_all_the_old_data_or_all_the_new(tmp_path):
    folders = [tmp_path / str(number) for number in range(20)]
    for folder in folders:
        with open_state_folder(folder, ["W1"]) as stores:
            install(stores["W1"], b"old")
    done = subprocess.run([sys.executable, "-c", UPDATE, *folders], capture_output=True, timeout=120)
    outcomes = set()
    for folder, code in zip(folders, done.stdout.split(), strict=True):
        with open_state_folder(folder, ["W1"]) as stores:
            holdings = stores["W1"].holdings
        content = {1: b"old", 2: b"newnew"}[holdings.revision]
        assert contents(folder) == [content, content]
        assert {item.checksum for item in holdings.installed.values()} == {hashlib.md5(content).hexdigest()}
        outcomes.add((int(code), content))
    assert outcomes == {(-9, b"old"), (-9, b"newnew"), (0, b"newnew")}


def test_a_served_element_keeps_its_preload_and_its_data_across_kills(tmp_path):
    def serve(install_time, bit_rate=2_000_000):
        files = {"W1_SRD_20260101_0000": "abc"}
        mdm = {"response_time": "5ms", "bit_rate": bit_rate, "files": files}
        station = quick_station(mdm_used=True, mdm=mdm, smi={"install_time": install_time})
        path = write_yaml(tmp_path / "station.yaml", station)
        return running("serve", path, "--state", tmp_path / "state", "--trace", tmp_path / "trace")

    with serve("1h", bit_rate=1) as server:
        server.wait_for("Write_preload_file")
    with serve("1h") as server:
        server.wait_for("css=d41d8cd98f00b204e9800998ecf8427e")
        server.wait_for("activating")
    with serve("5ms") as server:
        server.wait_for("safety_data.activation=ReadyForActivation")
        server.wait_for("installed")
        assert not any("Write_preload_file" in line for line in server.lines)
    with serve("1h") as server:
        server.wait_for("css=900150983cd24fb0d6963f7d28e17f72", "revision=1")
    header = json.loads((tmp_path / "trace").read_text().splitlines()[0])
    assert header["stored"]["W1"]["installed"]["safety_data"]["version"] == "W1_SRD_20260101_0000"
    assert contents(tmp_path / "state") == [b"abc"]


def test_names_never_become_paths(tmp_path):
    folder = tmp_path / "a" / "b" / "state"
    with open_state_folder(folder, ["..", "w/1", "W/1"]) as stores:
        for store in stores.values():
            install(store, b"abc", version="../../escaped")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert all(folder in path.parents and "escaped" not in path.name for path in files)
    assert contents(folder) == [b"abc"] * 6


@pytest.mark.parametrize(
    ("pattern", "content", "message"),
    [
        ("safety_data-*", "x", "has changed"),
        ("state.json", "[]", "cannot be used"),
        ("state.json", '{"format": 2}', "format 2"),
        ("state.json", '{"format": 1}', '"revision" is missing'),
        ("state.json", '{"format": 1, "revision": 0, "installed": []}', '"installed" is missing'),
        ("state.json", '{"format": 1, "revision": 0, "installed": {"firmware": 1}}', "not describe an item"),
        (
            "state.json",
            '{"format": 1, "revision": 0, "installed": {"firmware": {"version": "a", "checksum": 1}}}',
            "not describe an item",
        ),
    ],
)
def test_damage_is_reported_and_nothing_is_removed(tmp_path, pattern, content, message):
    with open_state_folder(tmp_path, ["W1"]) as stores:
        install(stores["W1"], b"abc")
    next(tmp_path.glob(f"*/{pattern}")).write_text(content)
    with pytest.raises(InputError, match=message), open_state_folder(tmp_path, ["W1"]):
        pass
    assert len(contents(tmp_path)) == 2


def test_a_folder_serves_one_station_at_a_time(tmp_path):
    with (
        open_state_folder(tmp_path, []),
        pytest.raises(InputError, match="in use"),
        open_state_folder(tmp_path, []),
    ):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_keeps_the_old_data(tmp_path):
    with open_state_folder(tmp_path, ["W1"]) as stores:
        install(stores["W1"], b"old")
        (manifest,) = tmp_path.glob("*/*.json")
        (draft := manifest.with_name(f"{manifest.name}.new")).symlink_to("/dev/full")
        with pytest.raises(OSError, match="No space left"):
            install(stores["W1"], b"new")
        draft.unlink(missing_ok=True)
    with open_state_folder(tmp_path, ["W1"]):
        assert contents(tmp_path) == [b"old", b"old"]
