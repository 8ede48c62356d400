import pytest

from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of

STATION = {"elements": {"W1": {"type": "point"}}}
MOVE = {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}


def test_a_simulated_sender_sends_once_the_time_is_over_whatever_happens_meanwhile():
    steps = [
        {"expect": MOVE | {"or_send_after": "20s"}},
        {"expect": {"element": "W1", "movement": "to_left", "within": "1s"}},
    ]
    assert 20_000_000 <= play(STATION, steps).simulation.agenda.now < 21_000_000


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({"element": "W1", "position": "left"}, "only one valid telegram can be sent"),
        ({"to": "W1", "telegram": "Cd_Move_Point"}, 'needs the field "target"'),
        (MOVE | {"target": ["left", "right"]}, "target"),
        (MOVE | {"to": "any"}, "any"),
    ],
)
def test_a_pattern_that_is_not_one_telegram_is_refused(pattern, message):
    with pytest.raises(InputError, match=message):
        scenario_of(STATION, [{"expect": pattern | {"or_send_after": "1s"}}])
