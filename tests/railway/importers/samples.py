"""One valid file of each format, with many kinds of object in it."""

import json

from tests.railway.importers import planpro_station, test_railjson, test_railml2, test_railml3
from tests.railway.importers.plans import planpro

SAMPLES = {
    "planpro": planpro(planpro_station.ALL),
    "railml2": test_railml2.crossing("doubleSwitchCrossing"),
    "railml2 with coordinates": test_railml2.siding(
        "incoming", "left", places=[(0, 0), (1000, 0), (400, 0), (200, 20)]
    ),
    "railml3": test_railml3.junction(test_railml3.route("in", "il_a", "il_n")),
    "railml3 with a slip": test_railml3.star("nw ne", "sw se", "nw se", "sw ne"),
    "railjson": json.dumps(test_railjson.with_routes(test_railjson.route("far", "DA", "B1", W1="A_B1"))),
    "railjson with a slip": json.dumps(test_railjson.star("single_slip_switch")),
}
