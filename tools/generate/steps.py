"""The keys of each step, and their page. The steps read their keys in code, so a test compares the two."""

import inspect
from collections.abc import Iterator, Mapping

from efes_sim.base.files import Duration, Hex, Identifier, format_duration
from efes_sim.base.sides import Side
from efes_sim.checks.requirements.machines import BASELINES
from efes_sim.railway import train
from efes_sim.railway.rules import RULE_NAMES, RULES
from efes_sim.railway.train import STATES
from efes_sim.railway.units import Length
from efes_sim.station.ends import node_class
from efes_sim.station.operator import POSITIONS
from efes_sim.station.storage.items import Reason
from efes_sim.testbench.scenario.expect_steps import DEFAULT_WITHIN
from efes_sim.testbench.scenario.group_reader import ALL, ANY, OUTPUT
from efes_sim.testbench.scenario.operator_step import OPERATOR_ACTIONS, Operate
from efes_sim.testbench.scenario.railway_steps import DISPATCH, TRAIN_ORDERS, Dispatch
from efes_sim.testbench.scenario.reader import STEPS
from efes_sim.testbench.scenario.train_step import Train, TrainSettings
from tools.generate.markdown import code, page, table
from tools.generate.samples import element
from tools.generate.signatures import typed
from tools.generate.values import Schema, in_words, key, mapping, one_or_more, properties_of, schema_of


def _flows() -> Iterator[str]:
    for baseline in BASELINES:
        smi = node_class(element("point", baseline), Side.ELEMENT).smi_class()
        yield from map(str, (*smi.flows_in, *smi.flows_out))


_WITHIN = format_duration(DEFAULT_WITHIN)
_TELEGRAM = {
    "from": key(Identifier, "The element or part that sends the telegram."),
    "to": key(Identifier, "The element or part that receives it."),
    "telegram": key(str, "The telegram's name. Its fields are further keys."),
    "sender": key(Identifier, "The sender's identifier in the header."),
    "receiver": key(Identifier, "The receiver's identifier in the header."),
}
_SITE = {
    "link": key(Identifier, "The element whose link is meant."),
    "element": key(Identifier, "The element or part."),
    "kind": key(str, "The fault's name."),
}

PATTERN = {
    "element": key(Identifier, "The element or part to look at. Its variables are further keys."),
    "requirement": key(str, "With `element`: a row or rule that is taken."),
    "flow": key(tuple(dict.fromkeys(_flows())), "With `element`: a flow on the SMI."),
    "refused": key(Reason, "With `flow`: why the element turned it down."),
    **_TELEGRAM,
    "error": key(("formal", "content"), "With `from` or `to`: the telegram is bad, in this way."),
    OUTPUT: key(str, "Text in a line of the program's log."),
    "violation": key(RULE_NAMES, "A railway rule that has been broken in this run."),
    "train": key(str, "The train to look at."),
}
OF_A_TRAIN = {
    "state": key(STATES, "With `train`: what it does."),
    "before": key(str, "With `train`: the signal, marker, end or train before which it waits."),
    "passed": key(str, "With `train`: the last signal that it has passed."),
}
GROUPS = {
    ALL: {"title": "a list of patterns", "description": "All these states hold at one moment."},
    ANY: {"title": "a list of patterns", "description": "One of these patterns matches."},
}
MATCHING_STEPS = ("expect", "never", "reach")
KEYS = {
    "expect": {
        "after": key(Duration, "No earlier than this after the step before."),
        "within": key(
            Duration,
            "No later than this after the step before. For a train or a violation, the default is 10min.",
            _WITHIN,
        ),
        "or_send_after": key(
            Duration, "If the telegram's sender is simulated: send it after this time instead."
        ),
        "otherwise": mapping({"rule": schema_of(tuple(RULES)), "text": schema_of(str)}, ["rule", "text"])
        | {
            "title": "`rule` and `text`",
            "description": "A miss counts as this railway rule, in these words.",
        },
    },
    "never": {"for": key(Duration, "How long to watch.", _WITHIN)},
    "reach": {"within": key(Duration, "How long to wait at most.", _WITHIN)},
    "send": {
        **_TELEGRAM,
        "raw": key(Hex, "Any bytes, in place of a telegram."),
        "if_connected": key(bool, "Without a connection, do nothing instead of failing.", False),
    },
    "do": {
        "element": key(Identifier, "The element or part to act on."),
        "primary": key(Identifier, "The element whose PDI primary to act on."),
        "secondary": key(Identifier, "The element whose PDI secondary to act on."),
        "mdm": key(Identifier, "The element whose built-in MDM to act on."),
        "action": key(str, "The action's name. Its parameters are further keys."),
    },
    "fault": {
        **_SITE,
        "kind": key(str, "The fault's name. Its parameters are further keys."),
        "for": key(Duration, "How long it lasts."),
    },
    "lift": _SITE,
    "recover": {"element": key(Identifier, "The element that must come back.")},
}
TRAIN = {
    "sections": one_or_more(schema_of(Identifier)) | {"description": "Sections and detection points."},
    **properties_of(TrainSettings),
}
_TRAIN_NAME = {"train": key(str, "The train's name.")}
_OF_A_DISPATCH = {
    **_TRAIN_NAME,
    "at": key(str, "An open end at which it enters, or a signal before which it is put."),
    "distance": key(Length, "With a signal: how far before it.", "0m"),
    **properties_of(train.DispatchSettings),
}
TRAIN_ACTIONS = {DISPATCH: _OF_A_DISPATCH, **dict.fromkeys(TRAIN_ORDERS, _TRAIN_NAME)}
_OF_THE_OPERATOR = {
    "text": key(str, "The line."),
    "entry": key(str, "The signal at which the route begins."),
    "exit": key(str, "Where the route ends."),
    "route": key(str, "The route's name."),
    "point": key(Identifier, "The point to move."),
    "position": key(POSITIONS, "Where to move it."),
    "section": key(Identifier, "The section to force clear."),
    "element": key(Identifier, "The element whose connection to reset."),
}
OPERATOR = {
    action: {name: _OF_THE_OPERATOR[name] for name in names} for action, names in OPERATOR_ACTIONS.items()
}
# What a step may be in place of a mapping.
SCALARS = {"lift": ("all",), "recover": ("all",), "wait": Duration, "note": str}


def summary_of(step: type) -> str:
    return " ".join((inspect.getdoc(step) or "").split())


def steps_page() -> str:
    blocks = []
    for keyword, step in STEPS.items():
        remarks = [summary_of(step)]
        if keyword in MATCHING_STEPS:
            remarks.append("It also has the keys of a [pattern](#patterns).")
        if keyword not in KEYS:
            remarks.append(f"Its value is {in_words(schema_of(SCALARS[keyword]))}.")
        blocks += [f"## {keyword}", " ".join(remarks), _table(KEYS.get(keyword, {}))]
    return page(
        "Steps",
        "[Scenarios](../scenarios.md) explains them. See also the [actions and variables](kinds.md), the\n"
        "[faults](faults.md) and the [telegrams](telegrams.md). A duration is written like `250ms`, `1.5s`,\n"
        "`2min` or `1h`.",
        *blocks,
        "## Patterns",
        "A pattern has one of `element`, `from`, `to`, `output`, `train`, `violation`, `all` and `any`.\n"
        "It can name "
        "[several values](../scenarios.md#several-values) and\n"
        "[several elements](../scenarios.md#several-elements).",
        _table(PATTERN | OF_A_TRAIN | GROUPS),
        "## Trains on a layout",
        f"{summary_of(Dispatch)} Write it as a `do` with `action: dispatch`.\nSee [Trains](../trains.md).",
        _table(_OF_A_DISPATCH),
        "These actions take only the key `train`:",
        table(("Action", "Meaning"), ((code(name), text) for name, text in TRAIN_ORDERS.items())),
        "## Trains",
        f"{summary_of(Train)} Write it as a `do` with `action: train`, and no element.",
        _table(TRAIN),
        "## The operator",
        f"{summary_of(Operate)}\nWrite it as a `do`. See [Operating your interlocking](../operating.md).",
        table(
            ("Action", "Keys"), ((code(name), ", ".join(map(code, keys))) for name, keys in OPERATOR.items())
        ),
        _table(_OF_THE_OPERATOR),
    )


def _table(keys: Mapping[str, Schema]) -> str:
    rows = (
        (
            code(name),
            in_words(schema),
            typed(schema["default"]) if "default" in schema else "",
            schema["description"],
        )
        for name, schema in keys.items()
    )
    return table(("Key", "Value", "Default", "Meaning"), rows)
