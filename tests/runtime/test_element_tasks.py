"""In real time each end has a Trio task of its own, and the links have theirs."""

import math
from collections import Counter
from contextlib import asynccontextmanager, nullcontext

import pytest
import trio

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.checks.runner import InvariantSet
from efes_sim.checks.violation import Code
from efes_sim.runtime.attachment import Attachment, InMemory
from efes_sim.runtime.element_tasks import CHANNEL_SIZE
from efes_sim.runtime.transports.receive_buffer import FRAMES_PER_TURN
from efes_sim.station.config import load_station
from efes_sim.station.node import EndlessLoopError
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.campaign import load_campaign, scenario_for
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario.reader import collect_scenarios
from tests.helpers import LIVE_IN_MEMORY, live_testbed, play_scenario, scenario_of

STATION = {"elements": {"W1": {"type": "point"}, "W2": {"type": "point", "travel_time": "1s"}}}
OF_A_MACHINE = ("transition", "entry", "telegram", "rule", "smi", "item")

# The remedy of the first fault sends a telegram, which the second must still withhold.
LIFTED_TOGETHER = """
    - expect: {element: T, primary: ESTABLISHED}
    - fault: {element: T1, kind: critical_failure}
    - wait: 1s
    - fault: {link: T, kind: withhold}
    - lift: all
    - wait: 5s
"""
CAMPAIGN = load_campaign("bundled:campaigns/passing_loop.yaml")
WITH_MANY_FAULTS = [
    scenario_of("elements: {T: {type: train_detection, sections: [T1]}}", LIFTED_TOGETHER),
    *(scenario_for(CAMPAIGN, 1, number) for number in range(30, 45)),
]


class OneSocket(Attachment):
    """All frames from a second simulation cross one first-in, first-out socket, as they do with ZeroMQ."""

    address, listens, junk = "memory", True, Counter()

    def __init__(self):
        self.partner = Simulation(load_station(STATION), sides=[Side.INTERLOCKING])
        self.sender, self.receiver = trio.open_memory_channel(float("inf"))

    @property
    def agenda(self):
        return self.partner.agenda

    def connect(self, simulation, report):
        InMemory(self.partner).connect(simulation, report)
        for ours, theirs in zip(simulation.ends(), self.partner.ends(), strict=True):
            theirs.scp.frames_out.connect(lambda *frame, end=ours: self.sender.send_nowait((end, *frame)))

    def open(self, simulation):
        return nullcontext([self])

    async def receive_forever(self, buffer):
        while True:
            await buffer.wait_to_read()
            batch = [await self.receiver.receive()]
            batch += [self.receiver.receive_nowait() for _ in range(min(self.unread, FRAMES_PER_TURN - 1))]
            for end, frame, route in batch:
                buffer.add(end, len(frame), end.scp.frames_in.carry, frame, route)

    @property
    def unread(self):
        return self.receiver.statistics().current_buffer_used

    def move(self, name, times=1):
        end = self.partner.connections[name].ends[Side.INTERLOCKING]
        for _ in range(times):
            end.send("Cd_Move_Point", {"target": "right" if name == "W1" else "left"})


@asynccontextmanager
async def established(socket=None, on_crash=None):
    """Yields the runtime, and a list that gets each record with the name of the task that made it."""
    sides = [Side.ELEMENT] if socket else list(Side)
    testbed, seen = (
        live_testbed(STATION, sides, socket or InMemory(), invariants=InvariantSet(safety=bool(on_crash))),
        [],
    )
    async with testbed.live(on_crash) as runtime:
        runtime.call(testbed.start)
        if socket:
            runtime.call(socket.partner.start)
        await trio.sleep(5)
        assert {end.pdi for end in testbed.simulation.ends()} == {"ESTABLISHED"}
        testbed.trace.listen(lambda record: seen.append((trio.lowlevel.current_task().name, record)))
        yield runtime, seen
        testbed.trace.close()


def end_of(runtime, name, side=Side.ELEMENT):
    return runtime.simulation.connections[name].ends[side]


def move(runtime, name):
    end = end_of(runtime, name, Side.INTERLOCKING)
    runtime.call(end.post, end.send, "Cd_Move_Point", {"target": "left"})


def commands(seen):
    received = (record for _, record in seen if record.kind == "telegram")
    return [record.element for record in received if record.data["name"] == "Cd_Move_Point"]


async def test_one_nursery_holds_a_named_task_for_each_end_and_for_the_links():
    async with live_testbed(STATION).live() as runtime:
        tasks = trio.lowlevel.current_task().child_nurseries[-1].child_tasks
        router, dealer = (transport.address for transport in runtime.transports)
        assert sorted(task.name for task in tasks) == sorted(
            ["W1", "W2", "EIL01/W1", "EIL01/W2", "clock"]
            + [f"{job} {address}" for job in ("socket", "links") for address in (router, dealer)]
        )
    assert [task.name for task in tasks if task.parent_nursery.child_tasks] == []


@pytest.mark.parametrize(
    "scenario", collect_scenarios(["bundled:"]) + WITH_MANY_FAULTS, ids=lambda scenario: scenario.name
)
async def test_only_an_ends_task_runs_its_machines_and_each_step_comes_at_its_virtual_time(
    scenario, autojump_clock
):
    def steps_of_machines(records):
        steps = {}
        for record in records:
            if record.kind in ("transition", "telegram"):
                stream = record.data.get("machine") or record.data["direction"]
                steps.setdefault((record.element, stream), []).append(record)
        return steps

    run, records, tasks = ScenarioRun(scenario, LIVE_IN_MEMORY), [], set()

    def on_record(record):
        records.append(record)
        if record.kind in OF_A_MACHINE:
            name = trio.lowlevel.current_task().name
            tasks.add((record.element, record.data.get("machine"), name))

    run.trace.listen(on_record)
    await run.play_live()
    for element, machine, task in tasks:
        spec = scenario.station.elements[element]
        names = {Side.ELEMENT: element, Side.INTERLOCKING: f"{spec.interlocking_id}/{element}"}
        side = spec.primary_side if machine == "primary" else spec.primary_side.partner
        assert task == names[side] if machine else task in names.values()
    assert steps_of_machines(records) == steps_of_machines(play_scenario(scenario).records) != {}


async def test_a_heartbeat_wakes_no_element(autojump_clock):
    class Steps(trio.abc.Instrument):
        def before_task_step(self, task):
            woken[task.name] += 1

    woken = Counter()
    async with established(OneSocket()):
        trio.lowlevel.add_instrument(Steps())
        await trio.sleep(60)
        assert woken["links memory"] >= 60 / 0.3  # A heartbeat comes every 300 ms.
        assert (woken["W1"], woken["W2"]) == (0, 0)


async def test_a_command_overtakes_a_flood_towards_another_element(autojump_clock):
    async with established(socket := OneSocket()) as (runtime, seen):
        runtime.call(socket.move, "W1", 3000)
        runtime.call(socket.move, "W2")
        await trio.sleep(3)
        # W1 takes one command in each round, and the reader reads once. W2's command is delivered in the
        # round after its read, and Trio runs the two tasks of that round in either order.
        reads = math.ceil(3001 / FRAMES_PER_TURN)
        assert commands(seen).index("W2") <= reads + 1
        assert commands(seen).count("W1") == 3000
        assert runtime.simulation.values("W2")["position"] == "left"
        assert [record for _, record in seen if record.kind == "scp"] == []


async def test_a_flood_that_never_ends_delays_no_timer_of_another_element(mock_clock):
    mock_clock.autojump_threshold = 0
    async with established(socket := OneSocket()) as (runtime, seen):
        # Each command to W1 costs 5 ms, and brings the next one.
        def slow_command(telegram):
            mock_clock.jump(0.005)
            socket.move("W1")

        end_of(runtime, "W1").behaviour.command = slow_command
        runtime.call(socket.move, "W1", 100)
        runtime.call(socket.move, "W2")
        start = runtime.present
        await trio.sleep(1.1)
        (arrival,) = (record for _, record in seen if record.data.get("values", {}).get("position") == "left")
        assert SECOND <= arrival.time - start <= 1.02 * SECOND
        assert commands(seen).count("W1") >= 200


async def test_a_full_buffer_makes_the_reader_wait_and_loses_nothing(autojump_clock, monkeypatch):
    monkeypatch.setattr("efes_sim.runtime.transports.receive_buffer.CAPACITY", 10_000)
    async with established(socket := OneSocket()) as (runtime, seen):
        unread = []
        end_of(runtime, "W1").behaviour.command = lambda telegram: unread.append(socket.unread)
        runtime.call(socket.move, "W1", 500)
        await trio.sleep(1)
        assert unread[20] > 400
        assert len(commands(seen)) == 500


async def test_more_input_than_a_channel_holds_keeps_its_order_and_lets_others_pass(autojump_clock):
    def give_input():
        for number in range(10 * CHANNEL_SIZE):
            end_of(runtime, "W1").post(taken.append, number)
        end_of(runtime, "W2").post(taken.append, "W2")

    taken = []
    async with established() as (runtime, _):
        runtime.call(give_input)
        await runtime.settle()
    assert taken.index("W2") <= 1
    assert [number for number in taken if number != "W2"] == list(range(10 * CHANNEL_SIZE))


async def test_a_frame_waits_until_the_element_has_answered_the_one_before(autojump_clock):
    """The first telegram makes the element end the connection, so the second must not reach it."""
    async with established() as (runtime, seen):
        element, interlocking = (end_of(runtime, "W1", side) for side in Side)
        element.behaviour.command = lambda telegram: element.scp.close()
        # Without the link's delay, both frames arrive in one call, as when a fault lets go of them.
        interlocking.scp.frames_out.connect(element.scp.frames_in.carry)
        runtime.call(lambda: [interlocking.send("Cd_Move_Point", {"target": "left"}) for _ in range(2)])
        await runtime.settle()
        assert commands(seen) == ["W1"]


def divide(*arguments):
    return 1 / 0


@pytest.mark.parametrize("side", Side)
async def test_an_exception_silences_only_its_own_end(autojump_clock, side):
    crashes = []
    async with established(on_crash=lambda name, error: crashes.append((name, type(error)))) as (
        runtime,
        seen,
    ):
        runtime.call(end_of(runtime, "W1", side).post, divide)
        move(runtime, "W2")
        await trio.sleep(10)
        assert crashes == [("W1", ZeroDivisionError)]
        assert end_of(runtime, "W1", side.partner).pdi != "ESTABLISHED"
        assert runtime.simulation.values("W2")["picture.position"] == "left"
        assert [record for _, record in seen if record.kind == "scp" and record.element == "W2"] == []
        assert [
            (record.element, record.data["code"]) for _, record in seen if record.kind == "violation"
        ] == [("W1", "exception")]


async def test_an_exception_fails_a_scenario_and_is_not_hidden(autojump_clock):
    steps = [
        {"wait": "5s"},
        {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
        {"wait": "1h"},
    ]
    run = ScenarioRun(scenario_of(STATION, steps), LIVE_IN_MEMORY)
    run.simulation.connections["W1"].ends[Side.ELEMENT].behaviour.command = divide
    with pytest.raises(ZeroDivisionError):
        await run.play_live()
    assert (run.outcome.failure.code, run.outcome.failure.element) == (Code.EXCEPTION, "W1")
    assert run.outcome.duration < 6 * SECOND


def on_a_timer(end):
    timer = end.timer(lambda: timer.start(0))
    timer.start(0)


def in_its_queue(end):
    end.post(in_its_queue, end)


@pytest.mark.parametrize("loop", [on_a_timer, in_its_queue])
async def test_a_loop_in_zero_time_silences_only_its_own_element(autojump_clock, loop):
    crashes = []
    async with established(on_crash=lambda name, error: crashes.append((name, type(error)))) as (runtime, _):
        runtime.call(end_of(runtime, "W1").post, loop, end_of(runtime, "W1"))
        move(runtime, "W2")
        await trio.sleep(10)
        assert crashes == [("W1", EndlessLoopError)]
        assert runtime.simulation.values("W2")["picture.position"] == "left"


async def test_a_loop_of_timers_fails_a_scenario_soon_and_without_an_exception(autojump_clock):
    def loop(telegram):
        timer = element.timer(lambda: (expiries.append(1), timer.start(0)))
        timer.start(0)

    steps = [
        {"wait": "5s"},
        {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
        {"wait": "1h"},
    ]
    run, expiries = ScenarioRun(scenario_of(STATION, steps), LIVE_IN_MEMORY), []
    element = run.simulation.connections["W1"].ends[Side.ELEMENT]
    element.behaviour.command = loop
    failure = (await run.play_live()).failure
    assert (failure.code, failure.element) == (Code.ZERO_TIME_LOOP, "W1")
    assert len(expiries) <= 5000


async def test_a_reader_that_has_blocked_trio_still_sees_the_present(autojump_clock):
    async with established() as (runtime, seen):
        move(runtime, "W2")
        await trio.sleep(0.5)
        autojump_clock.jump(0.6)
        runtime.catch_up_now()
        assert runtime.simulation.values("W2")["position"] == "left"
        assert runtime.simulation.agenda.now == runtime.present
        seen.clear()
        move(runtime, "W1")
        await trio.sleep(0.5)
        assert {task for task, record in seen if record.kind == "telegram"} == {"W1", "EIL01/W1"}
