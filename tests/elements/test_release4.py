"""What `release: 4` changes for every element, and for the kinds whose documents we lack."""

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from efes_sim.station.config.describe import notes_on
from efes_sim.testbench.campaign import load_campaign, run_one
from tests.helpers import play, write_yaml
from tests.partner_c import RELEASE4_STATION

UP = {"expect": {"element": "X", "primary": "ESTABLISHED"}}


def station(kind="point", release=4, **settings):
    return {"release": release, "elements": {"X": {"type": kind, **settings}}}


def do(action, **arguments):
    return {"do": {"element": "X", "action": action, **arguments}}


def answers(played):
    return [each["fields"] for each in played.telegrams() if each["name"] == "Msg_PDI_Version_Check"]


@pytest.mark.parametrize("size", [0, 1, 32, 255])
def test_a_checksum_of_any_length_is_sent_and_compared(size):
    """Eu.SCI-XX.PDI.91, Eu.SCI-XX.PDI.93."""
    assert load_station(station(css="00" * size)).warnings == ()
    assert answers(play(station(css="00" * size), [UP]))[0]["checksum"] == "00" * size
    refused = [{"expect": {"to": "X", "telegram": "Cd_Release_PDI_for_Maintenance"}}]
    load = {"do": {"primary": "X", "action": "load_css", "css": "00" * size}}
    play(station(expects={"css": "00" * size}), refused)
    play(station(css="00" * size, expects={"css": "ab"}), [load, UP])


@pytest.mark.parametrize("size", [0, 1, 255])
@pytest.mark.parametrize("change", ["every_bit", "last_bit", "shorter", "longer", "empty"])
def test_the_fault_always_changes_the_checksum(size, change):
    fault = {"fault": {"link": "X", "kind": "wrong_css", "change": change}}
    play(
        station(css="00" * size),
        [fault, {"expect": {"to": "X", "telegram": "Cd_Release_PDI_for_Maintenance"}}],
    )


def test_before_release_4_another_length_is_a_warning():
    (warning,) = load_station(station(release=2, css="ab" * 32)).warnings
    assert "set release: 4" in str(warning)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"css": "ab" * 256}, "at most 255 bytes"),
        ({"css": "ab" * 83, "release": 2}, "does not fit a telegram"),
        ({"pdi_version": 0}, "0x01 to 0xFE"),
        ({"pdi_version": 255}, "0x01 to 0xFE"),
        ({"expects": {"pdi_version": [1, 255]}}, "0x01 to 0xFE"),
    ],
)
def test_what_no_telegram_can_carry_is_refused(settings, message):
    """Eu.SCI-XX.PDI.76, Eu.SCI-XX.PDI.90."""
    with pytest.raises(InputError, match=message):
        load_station(station(**settings))


def test_a_wrong_version_is_still_a_proper_one():
    steps = [{"fault": {"link": "X", "kind": "wrong_version", "telegram": "Cd_PDI_Version_Check"}}]
    steps.append({"expect": {"to": "X", "telegram": "Cd_PDI_Version_Check", "pdi_version": 1}})
    play(station(pdi_version=0xFE), steps)


@pytest.mark.parametrize(
    ("release", "payload", "hint"),
    [
        (2, "04ffffffffffff0501" + "fe" * 9, ", so release: 4 would fit"),
        (4, "04ffffffffffffff01" + "00" * 9, ", so release: 2 would fit"),
        (2, "04ffffffffffff0501" + "00" * 9, "0x0F not_applicable"),
    ],
)
def test_the_error_says_if_the_other_release_would_fit(release, payload, hint):
    raw = (b"\x30\x01\x00" + b"EIL01".ljust(20, b"_") + b"X".ljust(20, b"_")).hex() + payload
    played = play(station("light_signal", release), [UP, {"send": {"to": "X", "raw": raw}}, {"wait": "1s"}])
    (why,) = (each["why"] for each in played.telegrams() if "error" in each)
    assert why.endswith(hint)


@pytest.mark.parametrize(
    ("settings", "position"),
    [
        ({}, "unintended_position"),
        ({"release": 2}, "right"),
        ({"machines": {"PM1": {"four_wire": False}}}, "right"),
    ],
)
@pytest.mark.parametrize("start", ["left", "right"])
def test_a_4_wire_point_does_not_take_the_other_end_for_an_end_position(settings, position, start):
    """P.24, Eu.DK.501, Eu.DK.503."""

    def move(target):
        return {"send": {"to": "X", "telegram": "Cd_Move_Point", "target": target}}

    steps = [UP, move("left"), {"wait": "5s"}, do("hand_crank", position="right")]
    steps += [{"expect": {"from": "X", "telegram": "Msg_Point_Position", "position": position}}]
    steps += [move("right"), {"expect": {"element": "X", "picture": {"position": "right"}, "within": "1s"}}]
    play(station(position=start, **settings), steps)


def test_a_4_wire_point_always_tells_an_unintended_position():
    """Eu.DK.503."""
    data = station(Con_Use_Unintended_Position=False)
    assert "Eu.DK.503" in str(load_station(data).warnings[0])
    play(
        data, [UP, do("trail"), {"expect": {"element": "X", "picture": {"position": "unintended_position"}}}]
    )


def test_a_crossing_tells_rising_barriers_from_idle_ones():
    """LC.05."""
    steps = [UP, {"send": {"to": "X", "telegram": "Cd_Deactivation"}}, {"wait": "10s"}]
    steps.append({"expect": {"element": "X", "sdi": {"FunctionalStatus": "DeactivatedAndIdle"}}})
    played = play(station("level_crossing", value_codes={"status": {"deactivated_idle": 0x21}}), steps)
    reports = [each for each in played.telegrams() if each["name"] == "Msg_LC_Functional_Status"]
    states = ["activated_protected", "deactivating_unprotected", "deactivated_idle"]
    assert ([each["fields"]["status"] for each in reports], reports[-1]["hex"][-2:]) == (states, "21")


def test_an_adjacent_system_may_fill_1024_bytes():
    telegrams = {"Long": {"message_type": 1, "payload": "ab" * 981}}
    steps = [{"expect": {"from": "X", "telegram": "Long"}}]
    played = play(station("adjacent", telegrams=telegrams, status_report="Long"), steps)
    assert max(len(each["hex"]) for each in played.telegrams()) == 2 * 1024


@pytest.mark.parametrize("kind", ["point", "train_detection", "io", "level_crossing"])
def test_check_says_which_documents_are_lacking(kind):
    def is_noted(release):
        return any(
            "not at hand" in note for note in notes_on(load_station(station(kind, release)).elements["X"])
        )

    assert (is_noted(4), is_noted(2)) == (True, False)


def test_a_campaign_with_every_kind_gives_no_finding(tmp_path):
    campaign = load_campaign(write_yaml(tmp_path / "campaign.yaml", {"station": str(RELEASE4_STATION)}))
    assert [run for run in range(8) if not run_one(campaign, 0, run).passed] == []
