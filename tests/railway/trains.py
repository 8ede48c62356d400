"""Runs trains past signals and points that a test works by hand. Lengths are metres, and times seconds."""

from efes_protocol.units import SECOND
from efes_sim.base.files import from_data
from efes_sim.railway.rules import RULES
from efes_sim.station.config import load_station
from efes_sim.testbench.scenario import Player, read_steps
from efes_sim.testbench.testbed import Testbed
from tests.railway import tracks

NO_HAZARDS = {name: "off" for name, rule in RULES.items() if not rule.is_accident}


def layout(*parts, **more):
    """Return a station whose trains run at 10 m/s. At 1 m/s2, they need 10 s and 50 m to stop."""
    data = tracks.station(*parts, **{"speed": "36km/h", "rules": NO_HAZARDS} | more)
    data["link"] = {"delay": "0s"}
    data["elements"]["TDS"]["start_vacant"] = True
    if points := more.get("detection_points"):
        data["elements"]["TDS"]["detection_points"] = list(points)
    return data


class Yard:
    """A running station. Its times count from the moment at which all is connected. Points lie right."""

    def __init__(self, data):
        self._testbed = Testbed(load_station(data))
        self.simulation = self._testbed.simulation
        self.traffic = self.simulation.traffic
        self._player = Player(self.simulation)
        self._testbed.start()
        self._zero = 20 * SECOND
        self._testbed.virtual_clock.run_to(self._zero)
        self.records, self.accidents = [], []
        self.simulation.trace.listen(self.records.append)
        self.traffic.on_accident = lambda accident: self.accidents.append((self.now, accident))

    @property
    def now(self):
        return (self.simulation.agenda.now - self._zero) / SECOND

    def until(self, time):
        self._testbed.virtual_clock.run_to(self._zero + round(time * SECOND))

    def step(self, **step):
        node, failures = from_data([step], "test"), []
        steps = read_steps(node, self.simulation.station)
        node.finish()
        self._player.play(steps, failures.append)
        self.until(self.now)
        assert failures == [None], str(failures[0])

    def dispatch(self, train, at, **keys):
        self.step(do={"action": "dispatch", "train": train, "at": at, **keys})

    def order(self, train, action):
        self.step(do={"action": action, "train": train})

    def show(self, signal, code=4):
        self.step(send={"to": signal, "telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": code})

    def stop(self, signal):
        self.show(signal, 1)

    def throw(self, point, target):
        self.step(send={"to": point, "telegram": "Cd_Move_Point", "target": target})

    def state(self, train):
        values = self.traffic.values(train)
        return values["state"], values["before"]

    def head(self, train):
        track, at, _ = self.traffic.trains[train].head
        return track, at / 1000

    def axles(self, *sections):
        return [self.simulation.values(name)["axle_count"] for name in sections]

    def times(self, train, event):
        found = (each for each in self.records if each.kind == "train" and each.data["train"] == train)
        return [(each.time - self._zero) / SECOND for each in found if each.data["event"] == event]

    def wheels(self, name):
        """Return the time, action and arguments of each axle at a detector."""
        found = (each for each in self.records if each.kind == "action" and each.data.get("part") == name)
        return [
            ((each.time - self._zero) / SECOND, each.data["action"], each.data["arguments"]) for each in found
        ]

    def accident(self):
        """Return the time, rule and text of the only accident."""
        ((time, accident),) = self.accidents
        return time, accident.rule, accident.text
