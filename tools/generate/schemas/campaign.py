"""The schema of a campaign."""

from efes_sim.base.files import PositiveDuration, format_duration
from efes_sim.testbench.campaign.file import DEFAULT_DURATION, DURATION_WITH_LAYOUT, FORMAT, Mode
from tools.generate.schemas.parts import defined, fault_parameters, keys_by, keys_of_a_run
from tools.generate.values import Schema, key, list_of, mapping


def campaign_schema() -> Schema:
    faults = {"anyOf": [{"enum": ["all"]}, defined("fault"), list_of(defined("fault"))]}
    defaults = (
        f"The default is {format_duration(DEFAULT_DURATION)}, "
        f"and {format_duration(DURATION_WITH_LAYOUT)} with a layout."
    )
    keys = {
        **keys_of_a_run(FORMAT),
        "mode": key(Mode, "Random runs, or each fault in each state.", "random"),
        "runs": key(int, "How many runs.") | {"minimum": 1},
        "duration": key(PositiveDuration, f"How long traffic and faults go on. {defaults}"),
        "faults": faults | {"description": "Parameters that are left out are chosen at random."},
    }
    return mapping(keys, ["station"]) | {"definitions": {"fault": _fault()}}


def _fault() -> Schema:
    parameters = fault_parameters()
    keys = {
        "kind": key(tuple(parameters), "The fault's name."),
        "rate": key(float, "Starts a minute, on each element that it fits.") | {"exclusiveMinimum": 0},
        "for": key(PositiveDuration, "How long it lasts."),
    }
    in_full = {
        "type": "object",
        "properties": keys,
        "required": ["kind"],
        "allOf": keys_by("kind", parameters, keys),
    }
    return {"if": {"type": "string"}, "then": {"enum": list(parameters)}, "else": in_full}
