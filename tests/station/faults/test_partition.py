import pytest

from tests.helpers import play

STATION = "elements: {W1: {type: point}}"


@pytest.mark.parametrize(
    ("direction", "delivered"),
    [("both", []), ("to_element", ["from_element"]), ("from_element", ["to_element"])],
)
def test_a_partition_cuts_only_its_direction(direction, delivered):
    steps = f"""
        - wait: 2s
        - fault: {{link: W1, kind: partition, direction: {direction}}}
        - send: {{to: W1, telegram: Cd_Move_Point, target: right}}
        - do: {{element: W1, action: trail}}
        - wait: 1s
    """
    telegrams = play(STATION, steps).of_kind("telegram")
    assert [each.data["direction"] for each in telegrams if each.time > 2_000_000] == delivered


def test_overlapping_partitions_last_until_the_later_end():
    steps = """
        - fault: {link: W1, kind: partition, for: 20s}
        - fault: {link: W1, kind: partition, for: 5s}
        - expect: {element: W1, scp: connected, after: 20s, within: 24s}
    """
    play(STATION, steps)


def test_a_lifted_fault_ends_once():
    played = play(
        STATION, "[fault: {link: W1, kind: partition, for: 5s}, wait: 1s, lift: {link: W1}, wait: 9s]"
    )
    assert [(each.time, each.data["event"]) for each in played.of_kind("fault")] == [
        (0, "starts"),
        (1_000_000, "ends"),
    ]
