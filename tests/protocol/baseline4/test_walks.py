"""Replays the random walks recorded from code that was generated from the EULYNX model."""

import re

import pytest

from tests.protocol.chart_harness import START, Bench, chart_modules, signal

pytestmark = pytest.mark.reference

CHARTS = {
    module.CHART.name: module.CHART for module in chart_modules().values() if module.CHART.baseline == 4
}
RECORDED = ["F_EST_EfeS", "F_SCI_EfeS_Sec", "S_SCI_EfeS_Prim", "S_SCI_Adj_Prim", "S_SCI_Adj_Sec"]
# No time passes in a walk, so any duration will do.
DURATIONS = {"Con_tmax_PDI_Connection": 1, "Con_tmax_No_Maintenance": 1}
OUTPUTS = ("d50", "d51", "d52", "d60")


@pytest.fixture(scope="module")
def walks(vectors):
    return vectors("machines-baseline4")


def in_our_spelling(recorded):
    name = recorded["sig"]
    return signal(name, **dict(field(name, key, value) for key, value in recorded.items() if key != "sig"))


def field(telegram, key, value):
    match key:
        case "version":
            return "pdi_version", value
        case "result":
            return "result", {"match": "match", "not match": "no_match"}[value]
        case "checksum":
            return "checksum", bytes.fromhex(value)
        case "reason":
            name = {"Cd_Close_PDI": "close_reason", "Msg_Reset_PDI": "reset_reason"}[telegram]
            return name, re.sub(r"(?<=[a-z])(?=[A-Z])", "_", value).lower()
    raise AssertionError(f"{telegram} has the unknown parameter {key}")


def configuration(walk):
    values = DURATIONS | walk["config"]
    if "Con_Checksum_Data" in values:
        values["Con_Checksum_Data"] = bytes.fromhex(values["Con_Checksum_Data"])
    return values


def is_signal(output):
    return isinstance(output, tuple) or not ("=" in output or output.startswith("timer "))


def replay(chart, walk):
    """Compare every step, and yield the rows taken."""
    bench = Bench(chart, configuration(walk))
    for number, step in enumerate([walk["init"], *walk["steps"]]):
        bench.feed(in_our_spelling(step["in"]) if "in" in step else START)
        place = f"step {number}: {step}"
        assert bench.machine.state == step["state"], place
        assert list(filter(is_signal, bench.recorder.outputs)) == list(map(in_our_spelling, step["out"])), (
            place
        )
        for output in OUTPUTS:
            assert bench.machine.variables.get(output) == step.get(output), place
        yield from bench.recorder.rows


@pytest.mark.parametrize("machine", RECORDED)
def test_the_chart_follows_the_walks(machine, walks):
    chart = CHARTS[machine]
    taken = {row for walk in walks if walk["machine"] == machine for row in replay(chart, walk)}
    if missed := [str(row) for row in chart.rows if row not in taken]:
        pytest.skip(f"every step agrees, but no walk takes {missed}")


def test_no_recorded_machine_is_overlooked(walks):
    assert {walk["machine"] for walk in walks} <= set(RECORDED)
