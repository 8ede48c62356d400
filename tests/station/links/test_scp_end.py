"""What the SCP owes the machines (E6)."""

import pytest

from efes_sim.station.links.scp_end import should_log_count
from tests.helpers import play


def events(played, side):
    return [(each.time, each.data["event"]) for each in played.of_kind("scp") if each.data["side"] == side]


def test_e6_every_attempt_but_the_first_follows_a_pause():
    played = play("elements: {W1: {type: point, boot_time: 1h, link: {retry_pause: 2s}}}", "[wait: 5s]")
    # Each refusal takes 5 ms there and 5 ms back.
    assert events(played, "interlocking") == [
        (time, "not connected") for time in (10_000, 2_020_000, 4_030_000)
    ]


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("side", ["element", "interlocking"])
@pytest.mark.parametrize(
    "step", ["do: {element: W1, action: reset}", "fault: {link: W1, kind: partition, for: 5s}"]
)
def test_e6_a_connection_ends_exactly_once_at_each_end(baseline, side, step):
    played = play(
        f"elements: {{W1: {{type: point, baseline: {baseline}}}}}", f"[wait: 2s, {step}, wait: 20s]"
    )
    seen = [event for _, event in events(played, side) if event != "not connected"]
    assert seen == ["established", "terminated", "established"]


def test_e6_telegrams_are_sent_before_the_close():
    steps = """
        - wait: 2s
        - do: {element: W1, action: power_off}
        - expect: {from: W1, telegram: Msg_PDI_Not_Available}
        - expect: {element: W1, primary_scp: disconnected, within: 0s}
    """
    play("elements: {W1: {type: point}}", steps)


def test_a_flood_of_junk_gives_few_records():
    assert list(filter(should_log_count, range(1, 300))) == [*range(1, 10), *range(10, 100, 10), 100, 200]
