"""The signal of Release 4 against the state machines of Eu.Doc.32, as the interlocking sees it.

The document has three aspects. Its Signal Aspect 1 is `proceed`, which degrades to Signal Aspect 2,
`caution`, and then to the most restrictive one, `stop`. Their vectors are those of Eu.DK.281.

The numbers of a case are Eu.LS ids: the transitions and state actions that it is about. Its expected
messages are those from its last step on.
"""

import pytest

from efes_protocol.units import MILLISECOND
from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from efes_sim.station.config.partner_data import partner_data
from tests.helpers import play

CODES = {"stop": 0x01, "caution": 0x07, "proceed": 0x04, "nothing": 0xFF}
NAMES = {code: name for name, code in CODES.items()}
UNCHANGEABLE = {"Luminosity_Set_Unchangeable": True}
AT_NIGHT = {"Con_Luminosity": "night"}
STRAIGHT_DOWN = {"Con_Downgrade_Most_Restrict": True}
START = "last step"


def station(**settings):
    return {"release": 4, "elements": {"S1": {"type": "light_signal", **settings}}}


def command(**fields):
    return {"send": {"to": "S1", "telegram": "Cd_Indicate_Signal_Aspect", **fields}}


def do(action, **arguments):
    return {"do": {"element": "S1", "action": action, **arguments}}


def steps_for(word):
    """`proceed` or `night` is a command, `-proceed` or `-night` a failure, and `+...` its repair."""
    if not isinstance(word, str):
        return [word]
    name, _, dark = word.lstrip("+-").partition("/")
    is_luminosity = name in ("day", "night")
    if word[0] in "+-":
        verb = "fail" if word[0] == "-" else "repair"
        return [
            do(f"{verb}_luminosity", luminosity=name) if is_luminosity else do(f"{verb}_lamp", aspect=name)
        ]
    if is_luminosity:
        return [{"send": {"to": "S1", "telegram": "Cd_Set_Luminosity", "luminosity": name}}]
    if name in CODES:
        return [command(basic_aspect=CODES[name], dark=dark or "lit")]
    if name.startswith("as_"):
        return [do("show_wrong_aspect", aspect=name.removeprefix("as_"))]
    if name == "cut":
        return [{"fault": {"link": "S1", "kind": "partition", "for": "3s"}}, {"wait": "6s"}]
    return [do(name), {"wait": "3s"}]


def messages_after(words, **settings):
    """Play the words, and return the run and the signal's own messages from the last word on."""
    *before, last = words.split() if isinstance(words, str) else words
    steps = [{"wait": "3s"}, *(step for word in before for step in (*steps_for(word), {"wait": "100ms"}))]
    played = play(station(**settings), [*steps, {"note": START}, *steps_for(last), {"wait": "2s"}])
    start = next(index for index, record in enumerate(played.records) if record.data.get("text") == START)
    own = ("Msg_Indicated_Signal_Aspect", "Msg_Set_Luminosity")
    return played, [
        each for each in played.records[start:] if each.kind == "telegram" and each.data["name"] in own
    ]


def as_word(record):
    fields = record.data["fields"]
    if "luminosity" in fields:
        return fields["luminosity"]
    return NAMES[fields["basic_aspect"]] + ("/dark" if fields["dark"] == "dark" else "")


def case(ids, words, reported, *settings):
    merged = {key: value for each in settings for key, value in each.items()}
    return pytest.param(words, reported, merged, id="-".join(f"Eu.LS.{each}" for each in ids.split()))


def check(words, reported, settings):
    played, messages = messages_after(words, **settings)
    assert [as_word(each) for each in messages] == reported.split()
    return played.simulation.connections["S1"].values("S1")


@pytest.mark.requirement(4, "Eu.LS.6510")
@pytest.mark.parametrize(
    ("words", "reported", "settings"),
    [
        case("6512 6856 6564 6858 6788", "proceed power_off power_on", "stop day"),
        case("6859 6789", "-stop power_off power_on", "nothing day"),
        case("6556", "-stop", "nothing"),
        case("6578 6892", "proceed", "proceed"),
        case("6860 6893", "caution", "caution"),
        case("7480", "-proceed proceed", "caution"),
        case("7480", "-proceed proceed", "", STRAIGHT_DOWN),
        case("6558", "-stop +stop", "stop"),
        case("7615", "-stop proceed", "proceed"),
        case("7616", "-stop caution", "caution"),
        case("7617", "-stop -proceed proceed", "caution"),
        case("6861", "proceed caution", "caution"),
        case("6862", "proceed -caution -stop caution", "nothing"),
        case("6863", "proceed -proceed", "caution"),
        case("6864", "proceed -stop -caution -proceed", "nothing"),
        case("6864", "proceed -stop -proceed", "nothing", STRAIGHT_DOWN),
        case("7183", "proceed stop", "stop"),
        case("7184", "proceed -caution caution", "stop"),
        case("7482", "proceed -caution -proceed", "stop"),
        case("7482", "proceed -proceed", "stop", STRAIGHT_DOWN),
        case("7618", "proceed -stop stop", "nothing"),
        case("6866", "caution -stop stop", "nothing"),
        case("6866", "caution -stop -caution", "nothing"),
        case("6867", "caution stop", "stop"),
        case("6867", "caution -caution", "stop"),
        case("6868", "caution -proceed proceed", "stop", STRAIGHT_DOWN),
        case("6869", "caution -stop -proceed proceed", "nothing", STRAIGHT_DOWN),
        case("6870", "caution proceed", "proceed"),
        case("6871 6791", "proceed -night -day", "nothing"),
        case("7956", "proceed -night -day +day", "stop"),
        case("7956 6859", "proceed -stop -night -day +day", ""),
        case("7956 6788", "-night -day proceed/dark +day", "stop/dark"),
        case("6580", "proceed cut", "stop day"),
        case("6582 6512", "proceed sil_failure reset", "stop day"),
        case("7181", "stop/dark", "stop/dark"),
        case("7554", "stop/dark stop", "stop"),
        case("7182", "proceed proceed/dark", "proceed/dark"),
        case("7555", "proceed/dark proceed", "proceed"),
        case("7185", "caution caution/dark", "caution/dark"),
        case("7556", "caution/dark caution", "caution"),
    ],
)
def test_control_of_the_aspect(words, reported, settings):
    """LS.20."""
    check(words, reported, settings)


@pytest.mark.requirement(4, "Eu.LS.7226")
@pytest.mark.parametrize(
    ("words", "reported", "settings"),
    [
        case("7230 7234 8043 7239", "power_off power_on", "stop day"),
        case("8044 7245", "-stop power_off power_on", "nothing day"),
        case("7260", "caution reset", "stop day"),
        case("7261", "proceed sil_failure", "", {"national_aspect": "caution"}),
        case("7241", "-stop", "nothing"),
        case("7242 7255", "as_caution", "caution"),
        case("7243 7249", "as_proceed", "proceed"),
        case("7246", "-stop as_stop", "stop"),
        case("7619", "-stop as_proceed", "proceed"),
        case("7620", "-stop as_caution", "caution"),
        case("7251", "proceed as_stop", "stop"),
        case("7252", "proceed -night -day", "nothing"),
        case("7253", "proceed as_caution", "caution"),
        case("7257", "caution as_stop", "stop"),
        case("7258", "caution -stop -caution", "nothing"),
        case("7259", "caution as_proceed", "proceed"),
        case("7240", "stop/dark", "stop/dark"),
        case("7250", "proceed proceed/dark", "proceed/dark"),
        case("7256", "caution caution/dark", "caution/dark"),
        case("7565", "stop/dark stop", "stop"),
        case("7566", "proceed/dark proceed", "proceed"),
        case("7567", "caution/dark caution", "caution"),
        case("7245", "-stop stop/dark", ""),
        case("7245", "stop/dark -stop stop", ""),
        case("7245", "proceed -stop stop/dark", "nothing"),
    ],
)
def test_observation_of_the_aspect(words, reported, settings):
    """Darkness is not observed while nothing is shown."""
    check(words, reported, settings)


@pytest.mark.requirement(4, "Eu.LS.6669,7193,6092")
@pytest.mark.parametrize(
    ("words", "reported", "settings"),
    [
        case("6671 6676 6702 6886 6898 7197 7207 7209", "night power_off power_on", "stop day"),
        case("6886", "-night power_off power_on", "stop day", AT_NIGHT),
        case("6887 6899 7210", "day power_off power_on", "stop night", AT_NIGHT),
        case("6887", "-day power_off power_on", "stop night"),
        case("6724 6900", "-night -day", "nothing"),
        case("6724", "-day", "nothing", UNCHANGEABLE),
        case("6704", "night -day -night", "nothing"),
        case("6704", "-night", "nothing", AT_NIGHT, UNCHANGEABLE),
        case("6728 7205 7212", "night", "night"),
        case("6728", "-day", "night"),
        case("6728", "-night night", ""),
        case("6728", "night", "", UNCHANGEABLE),
        case("6727 7213 7204", "night day", "day"),
        case("6727", "night -night", "day"),
        case("6727", "-day day", ""),
        case("7954", "-night -day +day", "stop"),
        case("7954", "-day -night +day", "stop day"),
        case("7954", "-day +day", "stop", UNCHANGEABLE),
        case("7954", "-day -night +day", "", AT_NIGHT, UNCHANGEABLE),
        case("7955", "-day -night +night", "stop"),
        case("7955", "-night -day +night", "stop night"),
        case("7955", "-night +night", "stop", AT_NIGHT, UNCHANGEABLE),
        case("7955", "-day -night +night", "", UNCHANGEABLE),
        case("6674 7215", "night cut", "stop day"),
        case("6733 7216", "night power_off power_on", "stop day"),
    ],
)
def test_luminosity(words, reported, settings):
    check(words, reported, settings)


@pytest.mark.requirement(4, "Eu.LS.6669")
@pytest.mark.parametrize(
    ("words", "reported", "settings"),
    [
        case("6888", "-day -night reset", ""),
        case("6888", "-day cut", "", UNCHANGEABLE),
    ],
)
def test_a_start_without_luminosity_ends_in_fallback(words, reported, settings):
    assert check(words, reported, settings)["est"] == "FALLBACK_MODE"


@pytest.mark.requirement(4, "Eu.LS.6669")
@pytest.mark.parametrize(
    "luminosity", [pytest.param("day", id="Eu.LS.6712"), pytest.param("night", id="Eu.LS.6705")]
)
def test_a_luminosity_that_fails_outside_operational_ends_in_fallback(luminosity):
    away = [{"fault": {"link": "S1", "kind": "partition", "for": "4s"}}, {"wait": "3s"}]
    steps = [*away, {"expect": {"element": "S1", "est": "INITIALISING"}}, *steps_for(f"-{luminosity}")]
    played = play(station(Con_Luminosity=luminosity, **UNCHANGEABLE), [*steps, {"wait": "6s"}])
    assert played.simulation.connections["S1"].values("S1")["est"] == "FALLBACK_MODE"
    assert [each["name"] for each in played.telegrams(direction="from_element")] == ["Msg_PDI_Not_Available"]


@pytest.mark.requirement(4, "Eu.LS.6669")
def test_fallback_mode_keeps_the_luminosity():
    """Only Eu.LS.6674 and Eu.LS.6733 set it anew."""
    assert check("night sil_failure", "", {})["luminosity"] == "night"


@pytest.mark.requirement(4, "Eu.LS.6635")
@pytest.mark.parametrize(
    ("words", "reported", "settings"),
    [
        case("7283", "proceed", "proceed"),
        case("7525", "caution", "caution"),
        case("7526", "proceed stop", "stop"),
        case("6614", "proceed -proceed", "caution"),
        case("7573 7527", "proceed -proceed +proceed", ""),
        case("7573", "proceed -proceed +proceed proceed", "proceed"),
        case("7574", "caution -caution +caution caution", "caution"),
        case("7575", "proceed -stop -caution -proceed +stop", "stop"),
        case("7521", "proceed/dark", "proceed/dark"),
        case("7521", "proceed/dark", "proceed", {"Con_Intentionally_Dark": False}),
        case("7522", "proceed/dark proceed", "proceed"),
        case("7523", "night day", "day"),
        case("7524", "night", "night"),
        case("7269 7270", "night -night", "day"),
        case("7571", "night day -day +day day", "day"),
        case("7572", "night -night +night", ""),
        case("7572", "night -night +night night", "night"),
        case("7291 6611 7281 6619 7272 7266", "night proceed/dark cut", "stop day"),
    ],
)
def test_reception_of_commands(words, reported, settings):
    """A failure or a repair makes the signal forget the command, so the same one works again."""
    check(words, reported, settings)


REPEATING = {"repeat_status": True}


@pytest.mark.requirement(4, "Eu.LS.7299")
@pytest.mark.parametrize(
    ("words", "reported", "settings"),
    [
        case("8023 8024 7979", "power_off power_on", "stop day"),
        case("7344", [{"fault": {"link": "S1", "kind": "partition"}}, {"wait": "3s"}, "-stop"], ""),
        case("7966 7967", "caution stop", "stop"),
        case("7971", "stop/dark -stop", "nothing/dark"),
        case("7972", "proceed", "proceed"),
        case("7973", "caution", "caution"),
        case("7974", "proceed proceed/dark", "proceed/dark"),
        case("7975", "caution caution/dark", "caution/dark"),
        case("7976", "stop/dark", "stop/dark"),
        case("7968", "proceed/dark proceed", "proceed"),
        case("7969", "caution/dark caution", "caution"),
        case("7970", "stop/dark stop", "stop"),
        case("7961 7963", "night", "night"),
        case("7962", "night day", "day"),
        case("7978 7965", "reset", "stop day stop day", REPEATING),
        case("7977 7964", "-stop reset", "nothing night nothing night", REPEATING, AT_NIGHT),
        case("7776", "stop", ""),
        case("7776", [command(basic_aspect=1, route=5, downgrade=1, national="01" * 9)], ""),
        case("7775", "caution -proceed proceed", ""),
        case("7775", [command(basic_aspect=7, route=5), "-proceed", "proceed"], ""),
        case("7778", "day", ""),
    ],
)
def test_reports(words, reported, settings):
    """The last five cases are use cases, in which nothing changes and nothing is sent."""
    check(words, reported, settings)


@pytest.mark.requirement(4, "Eu.LS.6773,7387")
@pytest.mark.parametrize(
    ("words", "picture"),
    [
        pytest.param("proceed", (0x04, "lit", "day"), id="Eu.LS.7532-Eu.LS.7535-Eu.LS.6760-Eu.LS.7389"),
        pytest.param("proceed/dark", (0x04, "dark", "day"), id="Eu.LS.7536"),
        pytest.param("caution", (0x07, "lit", "day"), id="Eu.LS.7530-Eu.LS.7537"),
        pytest.param("caution/dark", (0x07, "dark", "day"), id="Eu.LS.7538"),
        pytest.param("proceed stop", (0x01, "lit", "day"), id="Eu.LS.7531-Eu.LS.7539"),
        pytest.param("stop/dark", (0x01, "dark", "day"), id="Eu.LS.7540"),
        pytest.param("-stop", (0xFF, "lit", "day"), id="Eu.LS.7541"),
        pytest.param("night", (0x01, "lit", "night"), id="Eu.LS.7533-Eu.LS.7542"),
        pytest.param("night day", (0x01, "lit", "day"), id="Eu.LS.7534-Eu.LS.7543"),
    ],
)
def test_the_interlocking_sends_commands_and_takes_reports(words, picture):
    held = messages_after(words)[0].simulation.connections["S1"].values("S1")
    assert tuple(held[f"picture.{name}"] for name in ("basic_aspect", "dark", "luminosity")) == picture


@pytest.mark.requirement(4, "Eu.LS.734,735,6120")
@pytest.mark.parametrize(
    ("words", "limit"),
    [
        pytest.param([{"wait": "1s"}, "proceed"], 1000, id="Eu.LS.735"),
        pytest.param(["night"], 1000, id="Eu.LS.735-luminosity"),
        pytest.param(["proceed", {"wait": "1s"}, "stop"], 500, id="Eu.LS.6120"),
        pytest.param(["proceed", {"wait": "1s"}, "caution", "stop"], 500, id="Eu.LS.6120-while-switching"),
    ],
)
def test_the_slowest_signal_keeps_the_response_times(words, limit):
    """The message leaves in the instant of the change. LS.21."""
    played, (message,) = messages_after(words, switching_time="1s")
    received = [each for each in played.of_kind("telegram") if each.data["direction"] == "to_element"][-1]
    sent = next(each for each in reversed(played.of_kind("sent")) if each.data["hex"] == message.data["hex"])
    assert sent.time - received.time <= limit * MILLISECOND


def test_a_longer_switching_time_is_a_warning():
    """Eu.LS.735."""
    assert load_station(station(switching_time="1s")).warnings == ()
    assert "Eu.LS.735" in str(load_station(station(switching_time="1001ms")).warnings[0])
    assert load_station(station(switching_time="5s", release=2)).warnings == ()


@pytest.mark.requirement(4, "Eu.SCI-LS.PDI.385,354,377")
def test_the_version_and_the_bytes_of_the_status_report():
    sent = {each["name"]: each["hex"][86:] for each in play(station(), [{"wait": "3s"}]).telegrams()}
    assert (sent["Cd_PDI_Version_Check"], sent["Msg_PDI_Version_Check"][:4]) == ("05", "0205")
    assert sent["Msg_Indicated_Signal_Aspect"] == "01ffffffffffffff01" + "fe" * 9
    assert load_station(station(pdi_version=1)).elements["S1"].settings.pdi_version == 1


@pytest.mark.requirement(4, "Eu.SCI-LS.PDI.171,172,175,176,180,181,184,185", "Eu.SCI-XX.PDI.60,61,62")
def test_each_telegram_has_its_identifier():
    played, _ = messages_after("night proceed", technical_id="DE01LS1")
    ends = {
        each["name"]: (each["fields"]["sender"], each["fields"]["receiver"]) for each in played.telegrams()
    }
    assert ends["Cd_Indicate_Signal_Aspect"] == ends["Cd_Set_Luminosity"] == ("EIL01", "S1")
    assert ends["Msg_Indicated_Signal_Aspect"] == ends["Msg_Set_Luminosity"] == ("S1", "EIL01")
    assert ends["Cd_PDI_Version_Check"] == ("EIL01", "DE01LS1")


@pytest.mark.requirement(4, "Eu.LS.6091")
def test_only_a_configured_vector_is_an_aspect():
    played, messages = messages_after([command(basic_aspect=1, speed=9, direction=3)])
    (bad,) = (each for each in played.telegrams() if "error" in each)
    assert (bad["cause"], messages) == ("local_value", [])
    assert (
        "(basic_aspect 0x01, speed 0x09, direction 0x03); the signal has stop (0x01, 0xFF, 0xFF)"
        in bad["why"]
    )


BY_EVERY_BYTE = {
    "stop": {"basic_aspect": 1},
    "caution": {"basic_aspect": 7},
    "proceed": {"basic_aspect": 4, "downgrade_to": "caution", "downgrade_choices": {"0x02": "stop"}},
    "left": {"basic_aspect": 4, "route": 5},
    "short": {"basic_aspect": 4, "downgrade": 9},
    "shunt": {"basic_aspect": 1, "national": "02", "meaning": "shunt"},
}


@pytest.mark.requirement(4, "Eu.LS.6091,6093")
@pytest.mark.parametrize(
    ("fields", "aspect", "meaning"),
    [
        ({"basic_aspect": 4, "route": 5}, "left", "proceed"),
        ({"basic_aspect": 4, "route": 6}, "proceed", "proceed"),
        ({"basic_aspect": 4, "downgrade": 9}, "short", "proceed"),
        ({"basic_aspect": 1, "national": "02" + "fe" * 8}, "shunt", "shunt"),
        ({"basic_aspect": 1, "national": "02" * 9}, "stop", "stop"),
    ],
)
def test_an_aspect_may_depend_on_every_byte(fields, aspect, meaning):
    played, (message,) = messages_after(["caution", command(**fields)], aspects=BY_EVERY_BYTE)
    connection, reported = played.simulation.connections["S1"], message.data["fields"]
    assert connection.values("S1")["aspect"] == aspect
    assert fields.items() <= reported.items()
    assert connection.spec.kind.meaning_of(connection.spec.settings, reported) == meaning


@pytest.mark.requirement(4, "Eu.LS.6091")
@pytest.mark.parametrize(("choice", "lower"), [(0x02, "stop"), (0x01, "caution"), (0xFE, "caution")])
def test_the_last_command_chooses_the_downgrade(choice, lower):
    """Eu.DK.276. That command itself changes nothing, and gets no answer."""
    words = ["proceed", command(basic_aspect=4, downgrade=choice), "-proceed"]
    _, (message,) = messages_after(words, aspects=BY_EVERY_BYTE)
    assert message.data["hex"][86:] == f"{CODES[lower]:02x}ffffffffffffff01" + "fe" * 9


def test_a_program_is_given_the_bytes_of_each_aspect():
    given = partner_data(load_station(station(aspects=BY_EVERY_BYTE)))["elements"]["S1"]
    assert given["aspect_payloads"]["left"] == "04ffffffffffff0501" + "fe" * 9
    assert given["aspect_payloads"]["shunt"] == "01ffffffffffffff0102" + "fe" * 8
    assert (given["pdi_version"], given["aspects"]["stop"]["speed"]) == (5, 0xFF)


def test_a_station_reads_back_from_its_own_data():
    first = load_station(station(aspects=BY_EVERY_BYTE))
    assert load_station(first.to_data()).elements["S1"].settings == first.elements["S1"].settings


@pytest.mark.parametrize(("release", "cited"), [(2, False), (4, True)])
def test_the_trace_cites_the_document_only_in_release_4(release, cited):
    played, _ = messages_after("proceed", release=release)
    (text,) = (each.data["text"] for each in played.of_kind("rule") if each.data["requirement"] == "LS.01")
    assert ("Eu.LS.6510" in text) == cited


@pytest.mark.parametrize(
    ("aspect", "release", "message"),
    [
        ({"basic_aspect": 1, "speed": 0xFF}, 4, "same codes"),
        ({"basic_aspect": 1, "route": 0xFF}, 4, "would be taken for"),
        ({"basic_aspect": 4, "route": 0}, 4, "0x01 to 0xFF"),
        ({"basic_aspect": 4, "downgrade": 0x80}, 4, "0x01 to 0x7F"),
        ({"basic_aspect": 4, "national": "0100"}, 4, "byte 2 of national"),
        ({"basic_aspect": 4, "national": "01" * 10}, 4, "9 bytes"),
        ({"basic_aspect": 4, "downgrade_choices": {0x80: "stop"}}, 4, "0x01 to 0x7F"),
        ({"basic_aspect": 4, "downgrade_choices": {1: "other"}}, 4, "lead back"),
        ({"basic_aspect": 4, "downgrade_choices": {1: "halt"}}, 4, 'no aspect "halt"'),
        ({"basic_aspect": 4, "route": 5}, 2, "Set release: 4"),
    ],
)
def test_bad_aspects_are_refused(aspect, release, message):
    with pytest.raises(InputError, match=message):
        load_station(station(release=release, aspects={"stop": {"basic_aspect": 1}, "other": aspect}))
