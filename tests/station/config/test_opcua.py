import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from tests.helpers import efes_sim, play, write_yaml


def station(opcua):
    return {"opcua": opcua, "elements": {"W1": {"type": "point", "mdm_used": True}}}


@pytest.mark.parametrize("opcua", [None, {}])
def test_the_default_is_loopback(opcua):
    assert load_station(station(opcua)).opcua.endpoint == "opc.tcp://127.0.0.1:4840"


@pytest.mark.parametrize(
    ("opcua", "text"),
    [
        ({"endpoint": "tcp://127.0.0.1:4840"}, "not an OPC UA endpoint"),
        ({"endpoint": "opc.tcp://127.0.0.1:70000"}, "no port 70000"),
        ({"reverse_connect": "opc.tcp://127.0.0.1:0"}, "cannot be dialled"),
        ({"security": "Basic128"}, "Basic256Sha256"),
        ({"trust": "clients"}, "no effect without security"),
        ({"built_in_mdm": "W2"}, 'no element "W2"'),
    ],
)
def test_mistakes_are_named(opcua, text):
    with pytest.raises(InputError, match=text):
        load_station(station(opcua))


def test_an_open_endpoint_without_security_is_warned_of():
    (warning,) = load_station(station({"endpoint": "opc.tcp://0.0.0.0:4840"})).warnings
    assert "anyone" in warning.message


def test_check_prints_it_and_makes_no_files(tmp_path):
    path = write_yaml(tmp_path / "s.yaml", station({"security": "basic256sha256"}))
    assert "OPC UA: opc.tcp://127.0.0.1:4840, security Basic256Sha256" in efes_sim("check", path).stdout
    assert list(tmp_path.iterdir()) == [path]


def test_virtual_time_keeps_the_built_in_mdm():
    play(station({}), [{"expect": {"element": "W1", "smi_connection": "connected"}}])
