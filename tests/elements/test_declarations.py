"""By declaring them, an own kind gets the safe state check, random traffic, diagnostics and a timeline."""

import shutil
from dataclasses import replace
from pathlib import Path
from random import Random
from runpy import run_path
from types import SimpleNamespace
from typing import Annotated, ClassVar, Literal

import pytest
from pydantic import Field

from efes_protocol.units import SECOND
from efes_sim.analysis.report.timeline import Timeline
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.checks.runner import InvariantSet
from efes_sim.elements import Behaviour, action, registry
from efes_sim.elements.light_signal import LightSignal
from efes_sim.elements.point import Point
from efes_sim.station.config import load_station
from efes_sim.station.diagnostics import Enumeration, sdi_points
from efes_sim.testbench.campaign.random_steps import StepGenerator
from tests.analysis.report.traces import line, opening, passed, report
from tests.control.opcua.served import served, shown
from tests.control.web.test_app import api, get, named
from tests.elements.test_registry import environment_with
from tests.helpers import efes_sim, play, play_scenario, read_sdi, scenario_of, write_yaml

EXAMPLE = Path(__file__).parents[2] / "docs/examples/key_lock.py"
KeyLock = run_path(str(EXAMPLE))["KeyLock"]

STATION = {"elements": {"K1": {"type": "key_lock"}}}
UP = {"reach": {"element": "K1", "primary": "ESTABLISHED"}}
RELEASE = [UP, {"send": {"to": "K1", "telegram": "Cd_Release_Key"}}, {"wait": "1s"}]
CUT = {"fault": {"link": "K1", "kind": "partition"}}
POWER_OFF = {"do": {"element": "K1", "action": "power_off"}}


@pytest.fixture
def install(monkeypatch):
    """Offer a class in this process, as an installed package would."""
    offered = {}
    monkeypatch.setattr(registry, "_offered", lambda: offered)

    def offer(kind):
        offered[kind.kind] = SimpleNamespace(load=lambda: kind, value=kind.__name__)
        registry.installed_kind.cache_clear()

    yield offer
    registry.installed_kind.cache_clear()


@pytest.fixture
def environment(tmp_path):
    """That of a process in which the example is installed."""
    shutil.copy(EXAMPLE, tmp_path)
    return environment_with(tmp_path, "efes_sim.elements", {"key_lock": "key_lock:KeyLock"})


def safety_failure(*steps):
    scenario = scenario_of(STATION, [*steps, {"wait": "10s"}])
    return play_scenario(replace(scenario, invariants=InvariantSet(safety=True))).outcome.failure


def generator():
    return StepGenerator(load_station(STATION).elements["K1"])


class StaysReleased(KeyLock):
    def _lock(self):
        self._become(self.key)


@pytest.mark.parametrize("loss", [CUT, POWER_OFF])
def test_safe_state_catches_a_faulty_own_kind(install, loss):
    install(KeyLock)
    assert safety_failure(*RELEASE, loss) is None
    install(StaysReleased)
    failure = safety_failure(*RELEASE, loss)
    assert failure.cause == "safe_state, Baseline 4: key_lock key"
    assert failure.expected == "K1 in its safe state, with key locked or removed"
    assert failure.instead == "it is released"


def test_a_kind_that_declares_no_safe_state_is_not_judged(install):
    class Undeclared(StaysReleased):
        safe_state_values = Behaviour.safe_state_values

    install(Undeclared)
    assert safety_failure(*RELEASE, CUT) is None


def test_an_occupancy_is_judged_without_a_declaration(install):
    class AlwaysVacant(KeyLock):
        safe_state_values = Behaviour.safe_state_values

        def est_changed(self):
            self.host.publish({"occupancy": "vacant"})

    install(AlwaysVacant)
    assert safety_failure().cause == "safe_state, Baseline 4: key_lock occupancy"


@pytest.mark.parametrize(("variable", "instead"), [("kye", "it has no such variable"), ("late", None)])
def test_a_misspelt_variable_fails_but_an_unpublished_one_does_not(install, variable, instead):
    class Lock(KeyLock):
        @classmethod
        def variables(cls, settings, baseline):
            return super().variables(settings, baseline) | {"late": bool}

        @classmethod
        def safe_state_values(cls, settings, situation):
            return {variable: (False,)}

    install(Lock)
    failure = safety_failure()
    assert (failure and failure.instead) == instead


def test_the_situation_tells_how_long_the_connection_has_been_lost(install):
    situations = []

    class Lock(KeyLock):
        @classmethod
        def safe_state_values(cls, settings, situation):
            situations.append(situation)
            return {}

    install(Lock)
    safety_failure(UP, {"wait": "1min"}, CUT, {"wait": "30s"}, POWER_OFF)
    last = situations[-1]
    assert (last.est, last.is_out_of_service) == ("NO_OPERATING_VOLTAGE", True)
    assert 28 * SECOND < last.time_without_pdi < 30 * SECOND
    assert last.timers["Con_tmax_PDI_Connection"] == 20 * SECOND
    assert {situation.est for situation in situations if not situation.is_out_of_service} >= {"INITIALISING"}


def test_a_campaign_sends_the_declared_traffic_and_finds_a_faulty_kind(tmp_path, environment):
    campaign = write_yaml(tmp_path / "c.yaml", {"station": STATION, "runs": 4, "faults": ["partition"]})
    command = ("campaign", campaign, "--jobs", 1, "--out")
    result = efes_sim(*command, tmp_path / "correct", env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    # This lock stays released only after a command for 30 seconds, which no default traffic has.
    with (tmp_path / "key_lock.py").open("a") as source:
        source.write(
            "\n    def command(self, telegram, command=command):\n"
            "        command(self, telegram)\n"
            "        if telegram.fields['seconds'] == 30:\n"
            "            self._lock = lambda: None\n"
        )
    assert efes_sim(*command, tmp_path / "faulty", env=environment).returncode == 1
    (counterexample,) = (tmp_path / "faulty/findings").glob("safe_state*.yaml")
    assert "seconds: 30" in counterexample.read_text("utf-8")


def test_commands_take_the_declared_values(install):
    install(KeyLock)
    steps, random = generator(), Random(0)
    assert {steps.command(random)["send"]["seconds"] for _ in range(50)} == {1, 5, 30}


def test_a_kind_may_draw_the_fields_of_a_command_itself(install):
    class Lock(KeyLock):
        @classmethod
        def campaign_fields(cls, settings, command, random):
            return {"seconds": random.randint(100, 101)}

    install(Lock)
    steps, random = generator(), Random(0)
    assert {steps.command(random)["send"]["seconds"] for _ in range(50)} == {100, 101}


def test_own_actions_take_the_declared_values_and_generic_faults_do_not(install):
    class Lock(KeyLock):
        campaign_values: ClassVar = {"turns": (7, 9), "delay": ("7s",)}

        @action()
        def turn_key(self, turns: int):
            pass

        @action()
        def push_key(self, force: int):
            pass

        @action(undo="remove_key")
        def jam(self, delay: str):
            pass

    install(Lock)
    steps, random = generator(), Random(0)
    actions = [steps.action(Side.ELEMENT, random)["do"] for _ in range(200)]
    assert {do["turns"] for do in actions if do["action"] == "turn_key"} == {7, 9}
    assert "push_key" not in {do["action"] for do in actions}
    assert steps.fault("K1", "jam", {}, random)["fault"]["delay"] == "7s"
    assert "7s" not in {steps.fault("K1", "delay", {}, random)["fault"].get("delay") for _ in range(50)}


def test_a_scenario_can_expect_the_declared_data_points(install):
    install(KeyLock)
    play(
        STATION,
        [*RELEASE, {"expect": {"element": "K1", "sdi": {"KeyStatus": "released", "ReleaseCounter": 1}}}],
    )
    play(STATION, [UP, {"expect": {"element": "K1", "sdi": {"KeyStatus": "released"}}}], passes=False)


async def test_http_shows_the_declared_data_points(install):
    install(KeyLock)
    async with api(K1={"type": "key_lock", "key": "removed"}) as client:
        await client.post("steps", json=[UP])
        points = named(await get(client, "diagnostics/K1"))
    assert (points["KeyStatus"]["value"], points["ReleaseCounter"]["value"]) == ("removed", 0)


def test_opc_ua_shows_the_declared_data_points(tmp_path, environment, monkeypatch):
    pytest.importorskip("asyncua")
    monkeypatch.setenv("PYTHONPATH", environment["PYTHONPATH"])
    with served(tmp_path, {"K1": {"type": "key_lock", "key": "removed"}}) as server:
        points = shown(server, "K1")
    assert (points["KeyStatus"], points["ReleaseCounter"]) == ("removed", 0)


MORE_TYPES = """
class Lock(KeyLock):
    sdi_variables = {"Warm": "warm", "Volts": "volts", "Keys": "keys", "Late": "late"}

    @classmethod
    def variables(cls, settings, baseline):
        return {"warm": bool, "volts": float, "keys": list[str], "late": int}

    def est_changed(self):
        self.host.publish({"warm": True, "volts": 24, "keys": ["a"]})
"""


def test_opc_ua_shows_every_type_and_an_unpublished_variable(tmp_path, monkeypatch):
    pytest.importorskip("asyncua")
    (tmp_path / "lock.py").write_text(EXAMPLE.read_text("utf-8") + MORE_TYPES)
    environment = environment_with(tmp_path, "efes_sim.elements", {"key_lock": "lock:Lock"})
    monkeypatch.setenv("PYTHONPATH", environment["PYTHONPATH"])
    with served(tmp_path, STATION["elements"]) as server:
        points = shown(server, "K1")
    assert [points[name] for name in ("Warm", "Volts", "Keys", "Late")] == [True, 24.0, "[a]", None]


def test_a_data_point_has_the_type_of_its_variable(install):
    types = {"a": bool, "b": Annotated[int, Field(ge=0)], "c": float, "d": list[str], "e": Literal["x", "y"]}

    class Lock(KeyLock):
        sdi_variables: ClassVar = {name: name for name in types} | {"Absent": "f", "Model": "a", "SCP": "a"}

        @classmethod
        def variables(cls, settings, baseline):
            return types

    install(Lock)
    points = sdi_points(load_station(STATION).elements["K1"])
    own = [point for point in points if point.name in Lock.sdi_variables and point.requirement is None]
    *scalars, enumeration = (point.type for point in own)
    assert scalars == ["Boolean", "Int64", "Double", "String"]
    assert enumeration == Enumeration(enumeration.name, None, ("unknown", "x", "y"))
    assert [point.read({}) for point in own] == [None, None, None, None, "unknown"]
    assert [point.read({"a": True, "b": 1, "c": 0.5, "d": "text", "e": "y"}) for point in own] == [
        True,
        1,
        0.5,
        "text",
        "y",
    ]


def test_a_report_draws_the_chosen_variables_if_the_kind_is_installed(install, tmp_path):
    lines = [
        opening(["K1"], kind="key_lock"),
        line(0, "K1", "state", values={"key": "held", "releases": 4711}),
        passed(),
    ]
    page = report(tmp_path, lines)
    assert ("held" in page, "4711" in page) == (True, True)
    install(KeyLock)
    page = report(tmp_path, lines)
    assert ("held" in page, "4711" in page) == (True, False)


def tracks_of(kind, **values):
    timeline = Timeline(kind)
    timeline.add(0, "", {"est": "BOOTING", "picture.key": "unknown", **values})
    return [name for name, _ in timeline.tracks()]


def test_a_timeline_shows_all_variables_of_a_kind_that_is_broken_or_makes_no_choice(install):
    class Undeclared(KeyLock):
        timeline_variables = Behaviour.timeline_variables

    class Broken:
        kind = "key_lock"

    for kind in (Undeclared, Broken):
        install(kind)
        assert tracks_of("key_lock", key="locked", releases=0) == ["est", "key", "releases"]


def test_a_subclass_inherits_the_declarations(install):
    class NationalPoint(Point):
        kind = "national_point"
        sdi_variables: ClassVar = {"Turns": "turns"}

    install(NationalPoint)
    played = play({"elements": {"K1": {"type": "national_point"}}}, [UP])
    assert read_sdi(played.simulation, "K1").items() >= {("Position", "Right"), ("Turns", 0)}
    assert tracks_of("national_point", position="left", turns=0) == ["est", "position"]


async def test_the_vocabulary_lists_the_commands_with_their_presets(install):
    class NationalSignal(LightSignal):
        kind = "national_signal"

    install(NationalSignal)
    detection = {"type": "train_detection", "sections": ["T1"], "detection_points": ["D1"]}
    async with api(S1={"type": "national_signal"}, TDS=detection, T2={"type": "train_detection"}) as client:
        commands = {
            name: (await get(client, f"vocabulary/{name}"))["commands"]
            for name in ("W1", "S1", "TDS", "T1", "D1", "T2")
        }
    sides = [{"name": side, "fields": {"target": side}} for side in ("right", "left")]
    assert commands["W1"] == [{"telegram": "Cd_Move_Point", "presets": sides}]
    assert commands["S1"][0]["presets"][0] == {"name": "stop", "fields": {"basic_aspect": 1}}
    assert commands["TDS"] == commands["D1"] == []
    assert commands["T1"] == commands["T2"] != []


@pytest.mark.parametrize(
    ("member", "value", "words"),
    [
        ("sdi_variables", ("key",), 'such as {"KeyStatus": "key"}'),
        ("sdi_variables", {"KeyStatus": 1}, 'such as {"KeyStatus": "key"}'),
        ("timeline_variables", "key", 'such as ("key",)'),
        ("campaign_values", {"seconds": 5}, 'such as {"seconds": (1, 5)}'),
        (
            "campaign_values",
            {"seconds": (1, 300)},
            'has 300 for "seconds", which Cd_Release_Key cannot carry',
        ),
    ],
)
def test_a_mistake_in_a_declaration_is_named_when_the_station_is_read(install, member, value, words):
    install(type("Mistaken", (KeyLock,), {member: value}))
    with pytest.raises(InputError) as raised:
        load_station(STATION)
    assert f"in Mistaken, {member}" in str(raised.value)
    assert words in str(raised.value)


@pytest.mark.parametrize(("declared", "expected"), [(None, None), ({"key": "locked"}, "with key locked")])
def test_a_safe_state_may_be_none_or_a_single_value(install, declared, expected):
    install(type("Brief", (StaysReleased,), {"safe_state_values": classmethod(lambda *_: declared)}))
    failure = safety_failure(*RELEASE, CUT)
    assert (failure and failure.expected.partition(", ")[2]) == expected


def test_an_exception_in_the_safe_state_is_a_violation(install):
    install(type("Mistaken", (KeyLock,), {"safe_state_values": classmethod(lambda *_: 1 / 0)}))
    assert "ZeroDivisionError" in safety_failure().instead


@pytest.mark.parametrize(
    ("kind", "values", "fit"),
    [
        (KeyLock, {"seconds": (0, 255)}, True),
        (KeyLock, {"seconds": (256,)}, False),
        (KeyLock, {"seconds": (-1,)}, False),
        (Point, {"target": ("LEFT", "right")}, True),
        (Point, {"target": ("up",)}, False),
        (Point, {"target": (1,), "position": ("up",)}, True),  # Neither is a name in a command.
    ],
)
def test_the_declared_values_of_a_command_must_fit_its_field(install, kind, values, fit):
    install(type("Own", (kind,), {"kind": "own", "campaign_values": values}))
    assert (registry.installed_kind("own") is not None) == fit


def test_an_unpublished_variable_does_not_hide_the_next_demand(install):
    class Lock(KeyLock):
        @classmethod
        def variables(cls, settings, baseline):
            return super().variables(settings, baseline) | {"late": bool}

        @classmethod
        def safe_state_values(cls, settings, situation):
            return {"late": (False,), "key": ("gone",)}

    install(Lock)
    assert safety_failure().cause.endswith("key_lock key")


def test_a_kind_that_lacks_members_is_told_which(install):
    install(type("Bare", (Behaviour,), {"kind": "key_lock"}))
    with pytest.raises(InputError, match=r"Bare does not define .*report_status, interface"):
        load_station(STATION)


def test_a_kind_must_have_the_name_under_which_it_is_offered(monkeypatch):
    monkeypatch.setattr(
        registry, "_offered", lambda: {"lock": SimpleNamespace(load=lambda: KeyLock, value="K")}
    )
    with pytest.raises(ImportError, match='with kind = "lock"'):
        registry.find_kind("lock")


class Worded(KeyLock):
    telegram_gists: ClassVar = {"Cd_Release_Key": "release for {seconds} s"}


def test_a_telegram_means_its_first_named_value_unless_the_kind_has_other_words(install):
    install(Worded)
    station = load_station(STATION)
    assert station.telegram_gist("K1", "Msg_Key_Status", {"key": "removed"}) == "removed"
    assert station.telegram_gist("K1", "Cd_Release_Key", {"seconds": 5}) == "release for 5 s"


def test_a_kind_with_a_standard_interface_has_its_words(install):
    class OwnPoint(Point):
        kind = "own_point"
        telegram_gists: ClassVar = {}

    install(OwnPoint)
    station = load_station({"elements": {"W1": {"type": "own_point"}}})
    assert station.telegram_gist("W1", "Msg_Movement_Failed", {}) == "movement failed"


@pytest.mark.parametrize(
    ("gists", "message"),
    [({"Cd_Release_Key": "{secs}"}, 'names the field "secs"'), (["release"], "must give a text")],
)
def test_faulty_words_are_refused_when_the_kind_is_loaded(install, gists, message):
    install(type("Faulty", (KeyLock,), {"telegram_gists": gists}))
    with pytest.raises(InputError, match=message):
        load_station(STATION)
