import pytest

from tests.helpers import play

pytestmark = pytest.mark.parametrize(
    "station", [f"elements: {{W1: {{type: point, baseline: {n}}}}}" for n in (3, 4)]
)


def test_a_status_report_counts_only_once_it_is_complete(station):
    steps = """
        - expect: {from: W1, telegram: Msg_Point_Position}
        - expect: {element: W1, primary: ESTABLISHED, picture: {position: unknown}}
        - expect: {element: W1, picture: {position: right}, within: 0s}
    """
    play(station, steps)


def test_the_picture_follows_the_telegrams_and_not_the_element(station):
    steps = """
        - wait: 2s
        - send: {from: W1, telegram: Msg_Point_Position, position: left}
        - expect: {element: W1, position: right, picture: {position: left}}
    """
    play(station, steps)


def test_the_picture_is_stale_until_the_loss_is_noticed_and_then_unknown(station):
    steps = """
        - wait: 2s
        - fault: {link: W1, kind: partition, for: 5s}
        - do: {element: W1, action: hand_crank, position: left}
        - expect: {element: W1, position: left, picture: {position: right}, within: 0s}
        - expect: {element: W1, picture: {position: unknown}, within: 2.2s}
        - never: {element: W1, picture: {position: right}, for: 10s}
        - expect: {element: W1, picture: {position: left}, within: 0s}
    """
    play(station, steps)


def test_a_message_before_the_status_report_is_discarded_and_never_shown(station):
    steps = """
        - fault: {link: W1, kind: withhold, telegram: Msg_Start_Initialisation, count: 1}
        - expect: {from: W1, telegram: Msg_Point_Position}
    """
    played = play(station, steps + "    - never: {element: W1, picture: {position: right}, for: 1ms}")
    discarded = [each.data for each in played.of_kind("discard") if each.data["what"] == "Msg_Point_Position"]
    assert [(each["side"], each["cause"][:9]) for each in discarded] == [("interlocking", "no effect")]
