import socket
from contextlib import closing

import pytest

from efes_sim.base.files import InputError
from efes_sim.runtime import free_ports
from efes_sim.runtime.free_ports import FreePorts
from efes_sim.runtime.station_file import StationFile, at_given_addresses
from efes_sim.station.config import load_station

STATION = {
    "elements": {
        "W1": {"type": "point"},
        "W2": {"type": "point"},
        "W3": {"type": "point", "link": {"endpoint": "tcp://127.0.0.1:0"}},
        "R1": {"type": "point", "link": {"protocol": "rasta"}},
        "R2": {"type": "point", "link": {"protocol": "rasta"}},
    }
}


def ports_of(station):
    ports = {}
    for name, spec in station.elements.items():
        ports[name] = [address.port for ends in spec.link.channel_ends() for address in ends]
        ports[name] = ports[name] or [int(spec.link.endpoint.rpartition(":")[2])]
    return ports


def test_what_shared_a_port_still_does_and_two_runs_share_none():
    with closing(FreePorts()) as one, closing(FreePorts()) as other:
        first, second = (ports_of(each.move(load_station(STATION))) for each in (one, other))
    assert first["W1"] == first["W2"] != first["W3"]
    assert first["R1"] == first["R2"]
    assert len({port for ports in (*first.values(), *second.values()) for port in ports}) == 2 * (2 + 4)


def test_without_jobs_only_port_0_is_replaced():
    with closing(FreePorts(only_open=True)) as free:
        ports = ports_of(free.move(load_station(STATION)))
    assert (ports["W1"], ports["R1"]) == ([5550], [8888, 9998, 8889, 9999])
    assert ports["W3"] != [0]


def test_a_block_whose_first_port_is_bound_is_not_used(monkeypatch):
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        port = other.getsockname()[1]
        monkeypatch.setattr(free_ports, "_BLOCKS", range(port, port + 1))
        with closing(FreePorts()) as free, pytest.raises(InputError, match="Lower --jobs"):
            free.move(load_station(STATION))


def test_a_station_follows_the_addresses_in_the_station_file(monkeypatch):
    station = load_station(STATION)
    with closing(FreePorts()) as free, closing(StationFile(moved := free.move(station))) as file:
        monkeypatch.setenv("EFES_STATION", file.environment["EFES_STATION"])
        assert at_given_addresses(station).to_data() == moved.to_data()
        assert file.environment["EFES_ENDPOINT"] == moved.elements["W1"].link.endpoint
    assert not file.path.exists()


@pytest.mark.parametrize(
    "text", ["", "[]", '{"elements": {"W1": {"link": {"protocol": "stub", "endpoint": 5}}}}']
)
def test_a_station_file_that_is_none_is_refused(tmp_path, monkeypatch, text):
    (tmp_path / "s.json").write_text(text)
    monkeypatch.setenv("EFES_STATION", str(tmp_path / "s.json"))
    with pytest.raises(InputError, match="EFES_STATION names"):
        at_given_addresses(load_station(STATION))
