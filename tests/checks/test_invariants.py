"""Each invariant holds for the real nodes, and is tripped by a node that is broken on purpose."""

from dataclasses import replace

import pytest

from efes_sim.checks.runner import InvariantSet
from efes_sim.elements.io import GenericIo
from efes_sim.elements.level_crossing import LevelCrossing
from efes_sim.elements.light_signal import LightSignal
from efes_sim.elements.point import Point
from efes_sim.elements.train_detection.detector import Detector
from efes_sim.station.ends import FieldElement, PdiEnd, Primary
from efes_sim.station.ends.interlocking import ReportedState
from efes_sim.station.links.scp_end import ScpEnd
from efes_sim.station.maintenance.smi4 import Smi4
from efes_sim.station.storage.items import Transfer
from tests.helpers import play_scenario, scenario_of

UP = {"reach": {"element": "E", "primary": "ESTABLISHED"}}
CUT = {"fault": {"link": "E", "kind": "partition"}}
POWER_OFF = {"do": {"element": "E", "action": "power_off"}}
SECOND = {"wait": "1s"}


def command(telegram, **fields):
    return {"send": {"to": "E", "telegram": telegram, **fields}}


THROW = command("Cd_Move_Point", target="left")


def cause_of(element, steps, baseline=4):
    scenario = scenario_of({"baseline": baseline, "elements": {"E": element}}, [*steps, {"wait": "10s"}])
    failure = play_scenario(replace(scenario, invariants=InvariantSet(safety=True))).outcome.failure
    return failure and (failure.cause or str(failure))


@pytest.fixture
def trips(monkeypatch):
    def cause_once_broken(owner, name, broken, element, steps, baseline=4):
        assert cause_of(element, steps, baseline) is None
        monkeypatch.setattr(owner, name, broken)
        return cause_of(element, steps, baseline)

    return cause_once_broken


def nothing(*arguments):
    pass


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_primary_that_takes_any_css(trips, baseline):
    configure = PdiEnd._pdi_configuration

    def credulous(self):
        return configure(self) | {"Con_Checksum_Data": self.spec.css}

    element = {"type": "point", "expects": {"css": "ab" * 16}}
    cause = trips(Primary, "_pdi_configuration", credulous, element, [], baseline)
    assert cause == f"version_and_css, Baseline {baseline}: CSS"


def test_a_secondary_that_takes_any_version(trips):
    receive = PdiEnd._receive
    send = PdiEnd.send

    def agreeable(self, data):
        self.pdi_machine.variables["Con_PDI_Version"] = 2
        self.send = lambda name, fields, part=None: send(self, name, {**fields, **own(name)}, part)
        receive(self, data)

    def own(name):
        return {"pdi_version": 1} if name == "Msg_PDI_Version_Check" else {}

    element = {"type": "point", "expects": {"pdi_version": 2}}
    assert trips(FieldElement, "_receive", agreeable, element, []) == "version_and_css, Baseline 4: version"


def test_an_element_that_obeys_without_a_pdi_connection(trips):
    steps = [UP, {"do": {"primary": "E", "action": "disable"}}, SECOND, THROW]

    def obey(self, telegram):
        self.behaviour.command(telegram)

    cause = trips(FieldElement, "subsystem_telegram", obey, {"type": "point"}, steps)
    assert cause == "commands_need_pdi, Baseline 4"


@pytest.mark.parametrize(
    "mishap",
    [lambda data: [data, data], lambda data: [data[:-1] + b"\x01"], lambda data: [b"stranger", data]],
    ids=["repeated", "damaged", "foreign"],
)
def test_an_scp_that_delivers_what_was_not_sent(trips, mishap):
    def deliver(self, telegram):
        is_command = self.spec.codec.name_of(telegram) == "Cd_Move_Point"
        for each in mishap(telegram) if is_command else [telegram]:
            self.telegrams_in.carry(each, 0)

    cause = trips(PdiEnd, "scp_received", deliver, {"type": "point"}, [UP, THROW])
    assert cause == "sound_delivery, Baseline 4"


def test_an_scp_that_loses_a_telegram_unnoticed(trips):
    send = ScpEnd.send

    def lossy(self, telegram):
        if self._spec.codec.name_of(telegram) != "Msg_Point_Position":
            send(self, telegram)

    assert trips(ScpEnd, "send", lossy, {"type": "point"}, []) == "sound_delivery, Baseline 4"


@pytest.mark.parametrize(
    ("owner", "method", "element", "steps", "detail"),
    [
        (
            LightSignal,
            "_forget_commands",
            {"type": "light_signal"},
            [command("Cd_Indicate_Signal_Aspect", basic_aspect=4), SECOND, CUT],
            "light_signal set_aspect",
        ),
        (
            GenericIo,
            "_rule_against",
            {"type": "io", "outputs": {"A": {}}},
            [command("Cd_Set_Output_Channels", outputs=["on"]), SECOND, CUT],
            "io outputs",
        ),
        (
            LevelCrossing,
            "_follow_connection",
            {"type": "level_crossing"},
            [command("Cd_Deactivation"), SECOND, CUT],
            "level_crossing activation",
        ),
        (Point, "_stop", {"type": "point"}, [THROW, SECOND, POWER_OFF], "point movement"),
        (
            Detector,
            "observe",
            {"type": "train_detection", "start_vacant": True, "sections": ["T1"]},
            [POWER_OFF],
            "train_detection occupancy",
        ),
        (ReportedState, "forget", {"type": "point"}, [CUT], "point picture.position"),
        (FieldElement, "scp_terminated", {"type": "point"}, [CUT], None),
    ],
)
def test_an_end_that_misses_its_safe_state(trips, owner, method, element, steps, detail):
    sound = getattr(owner, method)

    def only_at_first(self, *arguments):
        host = getattr(self, "host", None) or getattr(self, "_node", self)
        if host.context.agenda.now > 1_500_000:
            return None if detail else self.publish({"scp": "disconnected"})
        return sound(self, *arguments)

    cause = trips(owner, method, only_at_first, element, [UP, SECOND, *steps])
    assert cause == f"safe_state, Baseline 4: {detail or 'point scp'}"


def with_mdm(**settings):
    return {"type": "point", "mdm_used": True, "mdm": {"files": {"E_NSRD_20260101_0000": "new"}, **settings}}


@pytest.mark.parametrize("baseline", [3, 4])
def test_an_element_that_installs_a_damaged_item(trips, baseline):
    cause = trips(Transfer, "is_valid", True, with_mdm(fault="damage"), [{"wait": "30s"}], baseline)
    assert cause == f"sound_activation, Baseline {baseline}: checksum"


def test_an_element_that_activates_during_operation(trips):
    finish = Smi4._finish_preload

    def hasty(self, item):
        finish(self, item)
        self._store.activate(item)
        self._announce_installed((item,))

    steps = [UP, {"do": {"mdm": "E", "action": "preload"}}]
    cause = trips(Smi4, "_finish_preload", hasty, with_mdm(task="nothing"), steps)
    assert cause == "sound_activation, Baseline 4: during operation"


def test_an_element_that_keeps_a_change_to_itself(trips):
    cause = trips(Point, "_report_change", nothing, {"type": "point"}, [UP, THROW])
    assert cause == "true_picture, Baseline 4: point position"


def test_a_tainted_connection_is_not_judged_but_the_next_one_is(monkeypatch):
    withhold = {"fault": {"link": "E", "kind": "withhold", "direction": "from_element", "for": "5s"}}
    steps = [UP, withhold, THROW, {"wait": "10s"}]
    assert cause_of({"type": "point"}, steps) is None
    report = Point._report_change

    def only_at_first(self, *arguments):
        if self.host.now < 10_000_000:
            report(self, *arguments)

    monkeypatch.setattr(Point, "_report_change", only_at_first)
    steps += [{"recover": "all"}, command("Cd_Move_Point", target="right")]
    assert cause_of({"type": "point"}, steps) == "true_picture, Baseline 4: point position"


def test_a_message_that_a_step_forges_taints():
    forged = {"send": {"from": "E", "telegram": "Msg_Point_Position", "position": "left"}}
    assert cause_of({"type": "point"}, [UP, forged]) is None


@pytest.mark.parametrize("baseline", [3, 4])
def test_an_end_that_relies_on_the_version_check_of_an_earlier_connection(trips, baseline):
    established = PdiEnd.scp_established

    def hasty(self):
        established(self)
        if self.scp.connections_made > 1:
            self.publish({"primary": "ESTABLISHED"})

    cut = {"fault": CUT["fault"] | {"for": "3s"}}
    cause = trips(Primary, "scp_established", hasty, {"type": "point"}, [UP, cut], baseline)
    assert cause == f"version_and_css, Baseline {baseline}: no check"
