import pytest

from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of

POINT = "elements: {W1: {type: point}}"


def names(played, direction):
    return [each["name"] for each in played.telegrams(direction=direction)]


def moved_under(fault, then="- wait: 2s"):
    steps = f"""
- expect: {{element: W1, primary: ESTABLISHED}}
- fault: {{link: W1, telegram: Cd_Move_Point, {fault}}}
- send: {{to: W1, telegram: Cd_Move_Point, target: left}}
{then}
"""
    played = play(POINT, steps)
    return [each["fields"]["target"] for each in played.telegrams() if each["name"] == "Cd_Move_Point"]


@pytest.mark.parametrize(
    ("kind", "targets"),
    [("withhold", []), ("repeat", ["left", "left"]), ("replace", ["right"]), ("late", ["left"])],
)
def test_what_the_partner_receives(kind, targets):
    assert moved_under(f"kind: {kind}") == targets


def test_a_late_telegram_is_overtaken():
    then = "- send: {to: W1, telegram: Cd_Move_Point, target: right}\n- wait: 2s"
    assert moved_under("kind: late, count: 1", then) == ["right", "left"]


def test_a_late_telegram_does_not_outlive_its_connection():
    assert moved_under("kind: late, delay: 20s", "- do: {element: W1, action: reset}\n- wait: 30s") == []


def test_a_stalled_report_runs_into_the_primarys_timer():
    steps = """
    - fault: {link: W1, kind: stalled_status_report, count: 1}
    - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: timeout, after: 20s, within: 22s}
    - expect: {element: W1, primary: ESTABLISHED}
    """
    assert names(play(POINT, steps), "from_element").count("Msg_Initialisation_Completed") == 1


def test_an_incomplete_report_spares_later_messages():
    steps = """
    - expect: {element: W1, primary: ESTABLISHED}
    - fault: {link: W1, kind: incomplete_status_report}
    - do: {element: W1, action: lose_detection}
    - expect: {element: W1, picture: {position: no_end_position}}
    - do: {element: W1, action: reset}
    - expect: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
    """
    assert names(play(POINT, steps), "from_element").count("Msg_Point_Position") == 2


@pytest.mark.parametrize(
    ("fault", "row"),
    [
        ("wrong_version, direction: to_element", "B4.Prim.10"),
        ("wrong_version, direction: from_element", "B4.Prim.10"),
        ("wrong_css", "B4.Prim.08"),
    ],
)
def test_a_wrong_version_or_css_is_refused_once(fault, row):
    steps = f"""
    - fault: {{link: W1, count: 1, kind: {fault}}}
    - expect: {{element: W1, primary: ESTABLISHED, after: 10s, within: 15s}}
    """
    assert play(POINT, steps).requirements().count(row) == 1


@pytest.mark.parametrize(
    ("change", "css"),
    [
        ("every_bit", "ff" * 16),
        ("first_bit", "80" + "00" * 15),
        ("last_bit", "00" * 15 + "01"),
        ("shorter", "00" * 15),
        ("longer", "00" * 17),
        ("empty", ""),
    ],
)
def test_how_the_css_is_changed(change, css):
    steps = [{"fault": {"link": "W1", "kind": "wrong_css", "change": change}}, {"wait": "5s"}]
    played = play({"elements": {"W1": {"type": "point", "css": "00" * 16}}}, steps)
    assert played.telegrams(direction="from_element")[0]["fields"]["checksum"] == css


def test_raw_bytes_must_fit_the_scp():
    def read(size):
        step = {"fault": {"link": "W1", "kind": "replace", "raw": "00" * size}}
        return scenario_of("elements: {W1: {type: point}}", [step])

    assert read(1).steps
    assert read(1024).steps
    with pytest.raises(InputError, match="at most 1024 bytes, and these are 1025"):
        read(1025)
