import pytest

from efes_protocol.units import SECOND
from efes_sim.runtime.transports.receive_buffer import Backlog
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import quick_station


@pytest.mark.parametrize(("is_emptied", "blame"), [(False, {"own_lag": 0.5}), (True, {})])
async def test_a_socket_that_is_never_emptied_is_our_lag(mock_clock, is_emptied, blame):
    context = Simulation(load_station(quick_station())).context
    backlog = Backlog(context)
    backlog.remains()
    mock_clock.jump(0.5)
    if is_emptied:
        backlog.cleared()
    backlog.remains()
    assert context.lag.annotation(context.agenda.now, SECOND) == blame
