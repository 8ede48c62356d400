"""The keys `tls`, `profile` and `dscp` of a link."""

import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.station.config.describe import describe_station
from efes_sim.station.config.partner_data import partner_data
from tests.helpers import as_data, efes_sim, write_yaml


def station(link, **links):
    elements = {name: {"type": "point", "link": as_data(links.get(name))} for name in ("W1", "W2")}
    return {"link": {"protocol": "rasta", **as_data(link)}, "elements": elements}


def times(spec):
    settings = spec.link.rasta_settings()
    return settings.t_max // 1000, settings.t_h // 1000, settings.t_seq // 1000


@pytest.mark.requirement(
    4, "Eu.SCI.50,53,56,59,62,65,72,75,78,84", "Eu.SCI.225,228,230,161,164,167,170,177,179,232,188"
)
@pytest.mark.parametrize(
    ("link", "expected"),
    [
        pytest.param("{transport: udp}", (1800, 300, 100), id="Eu.SCI.50,53,78"),
        pytest.param("{transport: tls}", (1800, 300, 100), id="the default over TLS"),
        pytest.param(
            "{transport: tls, profile: backwards_compatible}", (1800, 300, 100), id="Eu.SCI.228,230,232"
        ),
        pytest.param(
            "{transport: tls, profile: reduced_heartbeat}", (1800, 600, 50), id="Eu.SCI.156,159,182"
        ),
        pytest.param("{transport: tls, profile: fast_timeout}", (1000, 300, 50), id="Eu.SCI.227,229,231"),
    ],
)
def test_the_values_are_those_of_the_standard(link, expected):
    spec = load_station(station(link)).elements["W1"]
    settings = spec.link.rasta_settings()
    assert times(spec) == expected
    assert (settings.safety_code, settings.check_code, settings.channels) == ("half", "a", 2)
    assert (settings.n_sendmax, settings.mwa, settings.n_maxpacket, settings.n_deferqueue) == (20, 10, 1, 4)


@pytest.mark.parametrize(
    ("shared", "own", "first", "second"),
    [
        ("{profile: fast_timeout}", "{profile: reduced_heartbeat}", (1800, 600, 50), (1000, 300, 50)),
        ("{profile: fast_timeout}", "{t_max: 1800ms}", (1800, 300, 50), (1000, 300, 50)),
        ("{t_h: 200ms}", "{profile: reduced_heartbeat}", (1800, 200, 50), (1800, 200, 100)),
    ],
)
def test_a_given_time_wins_over_any_profile(shared, own, first, second):
    assert list(map(times, load_station(station(shared, W1=own)).elements.values())) == [first, second]


def test_the_retry_pause_of_release_4_follows_the_profile():
    loaded = load_station(station("{transport: tls, profile: fast_timeout}") | {"release": 4})
    assert 1_000_000 <= loaded.elements["W1"].link.retry_pause <= 1_200_000


def test_paths_start_at_the_station_file_and_keys_are_inherited_one_by_one(tmp_path):
    own = "{element_addresses: [1, 2], tls: {element_certificate: own/w1.crt}}"
    path = write_yaml(
        tmp_path / "s.yaml", station("{transport: tls, tls: {server_name: oc}, dscp: 46}", W1=own)
    )
    loaded = load_station(path)
    assert partner_data(loaded)["elements"]["W1"]["link"]["tls"] == {
        "version": "1.3",
        "ca": str(tmp_path / "certificates/ca.pem"),
        "element_certificate": str(tmp_path / "own/w1.crt"),
        "element_key": str(tmp_path / "own/w1.key"),
        "interlocking_certificate": str(tmp_path / "certificates/interlocking.pem"),
        "interlocking_key": str(tmp_path / "certificates/interlocking.key"),
        "client_certificate": "required",
        "server_name": "oc",
    }
    assert loaded.elements["W2"].link.tls.key_of(Side.ELEMENT) == tmp_path / "certificates/element.key"
    assert load_station(loaded.to_data()) == loaded
    assert f"{tmp_path / 'own/w1.crt'} (not there)" in "\n".join(describe_station(loaded))


def test_other_links_gain_no_key():
    loaded = load_station(station("{transport: tcp, tls: {folder: a}}"))
    assert not {"tls", "profile", "dscp"} & loaded.elements["W1"].link.to_data().keys()
    assert "the transport is not tls" in str(loaded.warnings[0])
    assert any("plain TCP is no EULYNX variant" in line for line in describe_station(loaded))


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ("{transport: tcp}", 'shares 127.0.0.1:8888 with "W1", but has another link.transport'),
        ("{tls: {client_certificate: off}}", "has another link.tls"),
        ("{tls: {server_name: .a b}}", "is not a host name"),
        ("{tls: {element_key: '-----BEGIN PRIVATE KEY-----'}}", "Give the name of the file"),
        ("{dscp: 64}", "63"),
    ],
)
def test_mistakes_are_named(own, words):
    with pytest.raises(InputError, match=words):
        load_station(station("{transport: tls}", W2=own))


def test_virtual_time_and_replay_need_no_certificates(tmp_path):
    steps = [{"expect": {"element": "W1", "primary": "ESTABLISHED"}}]
    path = write_yaml(tmp_path / "s.yaml", {"station": station("{transport: tls}"), "steps": steps})
    assert efes_sim("run", path, "--trace", tmp_path / "t.jsonl").returncode == 0
    assert efes_sim("replay", tmp_path / "t.jsonl").returncode == 0
