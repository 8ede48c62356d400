import pytest

from tests.helpers import play


@pytest.mark.parametrize(
    ("baseline", "mdm_used", "count"), [(3, False, 0), (3, True, 1), (4, False, 1), (4, True, 1)]
)
def test_eu_gen_3346_booting_initiates_the_time_synchronisation(baseline, mdm_used, count):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point", "mdm_used": mdm_used}}}
    assert (
        play(station, "- expect: {element: W1, est: OPERATIONAL}").requirements().count("Eu.Gen.3346")
        == count
    )
