"""From the journal of a live run to a scenario file that is known to pass."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from efes_sim.control.web.recorder import MAX_DEEDS, Deed
from efes_sim.control.web.saving import Rehearsal, StepData
from efes_sim.runtime.virtual import run_virtual
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import ScenarioRun, load_scenarios
from efes_sim.testbench.scenario.reader import FORMAT
from efes_sim.testbench.scenario.writer import scenario_yaml
from efes_sim.version import VERSION

MAX_ELEMENTS = 25
_REMARKS = (
    f"Recorded live by efes-sim {VERSION}, and checked in virtual time. Run it with: efes-sim run FILE",
    "The station holds only the elements that were acted on. The built-in interlocking sends the commands.",
)


def scenario_file(station: Station, seed: int, deeds: Sequence[Deed]) -> str:
    """Touches no running simulation, so it may run in a thread."""
    names = _latest_elements(deeds)
    kept = [deed for deed in deeds if names.issuperset(deed.elements)]
    elements = {name: spec for name, spec in station.elements.items() if name in names}
    station = replace(station, elements=elements)
    steps = [*_caveats(deeds, kept), *Rehearsal(station, seed).steps_for(kept)]
    while (failed := _failing_step(text := _written(station, seed, steps))) is not None:
        steps = [*steps[:failed], {"note": "The recording ends early: its next step failed in virtual time."}]
    return text


def _latest_elements(deeds: Sequence[Deed]) -> set[str]:
    names: set[str] = set()
    for deed in reversed(deeds):
        if len(names) < MAX_ELEMENTS:
            names.update(deed.elements)
    return names


def _caveats(deeds: Sequence[Deed], kept: Sequence[Deed]) -> list[StepData]:
    notes = []
    if len(kept) < len(deeds):
        notes.append(f"Only the {MAX_ELEMENTS} elements that were acted on last are here.")
    if kept[0].is_setup:
        notes.append(f"Of the steps before the last {MAX_DEEDS}, only the last of each sort is here.")
    return [{"note": note} for note in notes]


def _failing_step(text: str) -> int | None:
    """Goes through a file, as `efes-sim run` will."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "recorded.yaml")
        path.write_text(text, "utf-8")
        (scenario,) = load_scenarios(path)
    failure = run_virtual(ScenarioRun(scenario, Simulation(scenario.station, seed=scenario.seed))).failure
    return None if failure is None else [step.place for step in scenario.steps].index(failure.place)


def _written(station: Station, seed: int, steps: list[StepData]) -> str:
    parts = {"format": FORMAT, "name": "Recorded live", "seed": seed, "steps": steps}
    return scenario_yaml(parts | {"station": station.to_data()}, *_REMARKS)
