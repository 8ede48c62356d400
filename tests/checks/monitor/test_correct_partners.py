"""Our own ends, as outside programs, give no finding whatever happens. MONITOR_RUNS asks for more runs."""

import os
import random
from functools import cache

import pytest

from efes_protocol.units import MILLISECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import line
from efes_sim.checks.monitor import EndProfile, Monitor, reader
from efes_sim.station.faults import fault_kinds
from tests.faulty_partners import ID, OTHER_CSS, Bench, station_of

RUNS = int(os.environ.get("MONITOR_RUNS", 200))
REPORTS = {"telegrams": {"Own": {"message_type": 0x7001}}, "status_report": ["Own"]}
KINDS = (
    {"type": "point", "travel_time": "300ms"},
    {"type": "light_signal"},
    {"type": "light_signal", "repeat_status": True},
    {"type": "train_detection", "sections": ["T1", "T2"]},
    {"type": "level_crossing"},
    {"type": "io", "inputs": {"key": {}}, "outputs": {"lamp": {}}},
    {"type": "adjacent", "role": "primary", **REPORTS},
    {"type": "adjacent", "role": "secondary", **REPORTS},
)
DATA = (*[{}] * 4, {"css_used": False}, {"expects": {"css": OTHER_CSS}}, {"expects": {"pdi_version": 2}})
SEVERAL_VERSIONS = {"expects": {"pdi_version": [3, 2, 1]}}
RECOVERIES = ("power_on", "enable", "reset_severe_error")


@cache
def station(baseline, kind, data, tmax):
    extra = DATA[data]
    if baseline == 4 and "css_used" in extra:
        extra = {} if KINDS[kind]["type"] == "adjacent" else SEVERAL_VERSIONS
    return station_of(baseline, KINDS[kind] | extra, tmax, link={"delay": "0ms", "retry_pause": "200ms"})


def add_jitter(pipeline, agenda, chance):
    last = 0

    def delay(forward, frame, route):
        nonlocal last
        last = max(last, agenda.now + chance.randrange(50 * MILLISECOND + 1))
        agenda.call_at(last, forward, frame, route)

    pipeline.insert(delay)


def operate(end, chance, among=None):
    actions = end.actions(end.spec, ID)
    names = among or ("power_off", "reset", "sil_failure", "disable", "initiate_maintenance", *RECOVERIES)
    if known := [name for name in names if name in actions]:
        end.act(ID, chance.choice(known), {})


def any_telegram(bench, chance, generic):
    spec = bench.spec
    layout = chance.choice([each for each in spec.codec.layouts.values() if each.generic == generic])
    fields = {}
    for field in layout.fields:
        if field.kind == "choice":
            fields[field.name] = chance.choice(field.values)
        elif field.kind == "integer":
            fields[field.name] = chance.choice([1, 1, 2])
        elif field.kind == "list":
            fields[field.name] = [chance.choice(field.values)]
        elif field.name == "checksum":
            fields[field.name] = chance.choice(["", OTHER_CSS, spec.css.hex()])
    ends = (ID, spec.interlocking_id)
    try:
        return spec.codec.encode(layout.name, *ends[:: 1 if bench.ours.side is Side.ELEMENT else -1], fields)
    except ValueError:
        return b"junk"


def disturb(bench, chance, strict):
    match chance.randrange(12):
        case 0:
            operate(bench.ours, chance)
        case 1 | 2:
            operate(bench.ours, chance, RECOVERIES)
        case 3 if not strict:
            operate(bench.theirs, chance)
        case 4 | 5 if not strict:
            operate(bench.theirs, chance, RECOVERIES)
        case 6:
            cut = {"direction": chance.choice(["both", "to_element", "from_element"])}
            duration = chance.choice([20, 400, 3000]) * MILLISECOND
            connection, kind = bench.simulation.connections[ID], fault_kinds(bench.spec)["partition"]
            bench.simulation.faults.start(connection, ID, kind, cut, duration)
        case 7 | 8:
            bench.send_raw(any_telegram(bench, chance, generic=chance.random() < 0.6))
        case 9 if chance.random() < 0.3:
            data = any_telegram(bench, chance, generic=True)
            bench.send_raw(chance.choice([data[:-1], data + b"\0", data[:-1] + b"\xee"]))
        case 10 if bench.spec.kind.kind == "point" and bench.theirs.side is Side.INTERLOCKING:
            if bench.theirs.pdi == "ESTABLISHED":
                position = chance.choice(["left", "right"])
                bench.theirs.post(bench.theirs.send, "Cd_Move_Point", {"target": position})
        case 11:
            bench.send_raw(any_telegram(bench, chance, generic=False))


def random_run(seed):
    chance = random.Random(seed)
    shape = (chance.choice([3, 4, 4]), chance.randrange(len(KINDS)), chance.randrange(len(DATA)))
    strict = chance.random() < 0.4
    bench = Bench(station(*shape, chance.choice(["1s", "4s"])), chance.choice(list(Side)), strict=strict)
    if chance.random() < 0.8:
        add_jitter(bench.ours.scp.frames_out, bench.agenda, chance)
        add_jitter(bench.theirs.scp.frames_out, bench.agenda, chance)
    bench.is_lossy = chance.random() < 0.3
    if bench.is_lossy:  # Our side loses telegrams, in both directions.
        for pipeline in (bench.ours.telegrams_out, bench.ours.telegrams_in):
            pipeline.insert(lambda forward, data, route: chance.random() < 0.1 or forward(data, route))
    bench.start()
    for _ in range(50):
        bench.run(chance.choice([0, 0.02, 0.05, 0.1, 0.5, 1, 4]) * chance.random())
        disturb(bench, chance, strict)
    bench.run(10)
    return bench


def judged_as_a_capture(bench, start):
    """The same wire from part-way through, with nothing known but the ids, the protocol and the baseline."""
    spec, side, findings = bench.spec, bench.theirs.side, []
    read = reader(spec.codec, spec.interlocking_id, ID, spec.primary_side)
    profile = EndProfile(side, spec.codec, read, spec.primary_side, adjacent=not spec.is_field_element)
    monitor = Monitor(profile, findings.append)
    for record in bench.records[int(start * len(bench.records)) :]:
        data = record.data
        if record.kind == "telegram":
            sender = side if data["direction"] == side.direction else side.partner
            monitor.telegram(record.time, sender, bytes.fromhex(data["hex"]))
        elif record.kind == "scp" and data["event"] == "established":
            monitor.scp_established(record.time)
        elif record.kind == "scp" and data["event"] == "terminated":
            monitor.scp_terminated(record.time)
    return findings


@pytest.mark.parametrize("share", range(4))
def test_no_finding_in_random_runs(share):
    established = 0
    for seed in range(share, RUNS, 4):
        bench = random_run(seed)
        story = "\n".join(filter(None, map(line, bench.records))) if bench.findings else ""
        assert not bench.findings, f"seed {seed}: {bench.findings[0]}\n{story}"
        if not bench.is_lossy:
            assert not judged_as_a_capture(bench, random.Random(seed).random()), f"seed {seed}"
        established += any(each.data.get("to", "").endswith("ESTABLISHED") for each in bench.records)
    assert established > RUNS / 4 / 3


@pytest.mark.parametrize("side", list(Side))
def test_an_end_may_object_to_a_report_that_lacks_one_message(side):
    telegrams = {"A": {"message_type": 0x7001}, "B": {"message_type": 0x7002}}
    reports = dict.fromkeys(("status_report", "interlocking_status_report"), ("A", "B"))
    element = {"type": "adjacent", "telegrams": telegrams, **reports}
    bench = Bench(station_of(4, element, "4s"), side, strict=True)
    name_of = bench.spec.codec.name_of
    bench.ours.telegrams_out.insert(lambda forward, data, route: name_of(data) == "B" or forward(data, route))
    bench.start()
    bench.run(3)
    assert any("protocol_error" in (line(record) or "") for record in bench.records)
    assert not bench.findings
