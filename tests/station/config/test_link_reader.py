import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from tests.helpers import as_data, efes_sim, write_yaml


def station_with(link, **links):
    elements = {name: {"type": "point", "link": links.get(name)} for name in ("W1", "W2")}
    return {"link": {"protocol": "rasta", **as_data(link)}, "elements": elements}


def test_defaults_are_those_reported_for_eulynx():
    first, second = (spec.link for spec in load_station(station_with({})).elements.values())
    settings = first.rasta_settings()
    assert (settings.t_max, settings.t_h, settings.t_seq) == (1_800_000, 300_000, 100_000)
    assert (settings.n_sendmax, settings.mwa, settings.n_maxpacket, settings.n_deferqueue) == (20, 10, 1, 4)
    assert (first.interlocking_rasta_id, first.rasta_id, second.rasta_id) == (0x60, 0x61, 0x62)
    assert first.rasta_client is Side.INTERLOCKING
    assert first.channel_ends() == (
        (("127.0.0.1", 8888), ("127.0.0.1", 9998)),
        (("127.0.0.1", 8889), ("127.0.0.1", 9999)),
    )


def test_a_default_id_avoids_the_given_ones():
    station = load_station(station_with({}, W2={"rasta_id": "0x61"}))
    assert [spec.link.rasta_id for spec in station.elements.values()] == [0x62, 0x61]


def test_every_setting_reads_back_equal_beside_a_stub_element():
    link = """
        {transport: tcp, interlocking_rasta_id: 0x1000, element_addresses: "[::1]:1", t_max: 2s, t_h: 500ms,
         interlocking_addresses: ["[::1]:2"], check_code: C, safety_code: full, n_sendmax: 8, mwa: 3,
         md4_initial: [10325476, 0x2, ab, 4], n_maxpacket: 3, t_seq: 50ms, n_deferqueue: 9,
         first_sequence_number: 0, big_endian_types: true}
    """
    station = load_station(station_with(link, W1={"rasta_id": 5}))
    own = station.elements["W1"].link
    assert (own.timeout, own.channels, own.md4_initial) == (2_000_000, 1, (0x10325476, 2, 0xAB, 4))
    assert own.rasta_client is Side.ELEMENT
    assert load_station(station.to_data()) == station
    mixed = load_station(station_with(link, W2={"protocol": "stub"}))
    assert load_station(mixed.to_data()) == mixed


@pytest.mark.parametrize(
    ("link", "key", "words"),
    [
        ("{rasta_id: 0x60}", "rasta_id", "both ends have the RaSTA id 96"),
        ("{mwa: 20}", "mwa", "less than n_sendmax"),
        ("{n_sendmax: 5}", "n_sendmax", "less than n_sendmax"),
        ("{t_max: 200ms}", "t_max", "shorter than t_max"),
        ("{t_max: 2s, timeout: 3s}", "t_max", "are the same"),
        ("{check_code: f}", "check_code", "f"),
        ("{md4_initial: [1, 2]}", "md4_initial", "four words"),
        ("{channels: 2, element_addresses: 5000}", "element_addresses", "number of channels is 2"),
        ("{element_addresses: [5000, 5000]}", "element_addresses", "both channels"),
        ("{element_addresses: [9998, 5000]}", "element_addresses", "both sides"),
        ("{element_addresses: [1, 2, 3]}", "element_addresses", "one channel or two"),
        ("{element_addresses: ['box:1']}", "element_addresses", "not an IP address"),
        ("{element_addresses: ['[::1]:1']}", "element_addresses", "IPv6"),
    ],
)
def test_a_mistake_is_reported_at_its_key(link, key, words):
    with pytest.raises(InputError) as caught:
        load_station(station_with(link))
    problem = caught.value.problems[0]
    assert words in problem.message
    assert f"link.{key}" in str(problem.place)


def test_a_rasta_key_on_the_stub_is_a_warning():
    (warning,) = load_station(station_with({"protocol": "stub", "check_code": "c"})).warnings
    assert "ignored" in warning.message


def test_check_prints_what_the_partner_must_set(tmp_path):
    printed = efes_sim("check", write_yaml(tmp_path / "s.yaml", station_with({"check_code": "c"}))).stdout
    for text in ("96 (0x60)", "98 (0x62)", "udp://127.0.0.1:9999", "CRC-32C", "0xefcdab89", "1800ms"):
        assert text in printed
