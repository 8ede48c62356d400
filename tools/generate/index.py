"""The page that leads to all others."""

from efes_sim.checks.requirements.machines import BASELINES, MACHINES, chart_of
from tools.generate.machines import TITLES, file_of
from tools.generate.markdown import page, table

_SCHEMAS = """\
With the JSON Schema of a [station](../schemas/station.schema.json), a
[scenario](../schemas/scenario.schema.json) or a [campaign](../schemas/campaign.schema.json), an editor
that runs the YAML language server completes keys and values, and underlines slips. In VS Code, that is
the extension "YAML" by Red Hat. Copy `docs/schemas` whole, since the files refer to each other, and name
the schema in the first line of your file, by its path from there:

```text
# yaml-language-server: $schema=schemas/scenario.schema.json
```

Or set it for many files, in the editor's settings:

```json
{"yaml.schemas": {"schemas/scenario.schema.json": "scenarios/**/*.yaml"}}
```

`efes-sim check FILE` has the last word, for the schemas differ from it in both directions:

- They cannot see the station from a step, so they pass an unknown id, or an action of another kind.
- They want the documented spelling, though efes-sim takes any letter case, `yes`, or an empty value.
- They know only the built-in kinds, not [your own](../own-kinds.md)."""


def index_page() -> str:
    return page(
        "Reference",
        "These pages are generated from the tables and declarations that the simulator runs.",
        "## State machines",
        "Each page has diagrams, and every row with its requirement id. Repairs are marked.",
        table(("Machine", *(f"Baseline {baseline}" for baseline in BASELINES)), map(_machine, MACHINES)),
        "[RaSTA's safety layer](rasta.md) is the same in both.",
        "## Requirements",
        "[The requirement matrix](requirements.md) shows how each requirement is checked.",
        "## Vocabulary",
        table(
            ("Page", "Holds"),
            [
                ("[Steps](steps.md)", "The keys of each step of a scenario"),
                ("[Actions and variables](kinds.md)", "What can be done to each kind, and expected of it"),
                ("[Faults](faults.md)", "Every fault, with its parameters"),
                ("[Telegrams](telegrams.md)", "Message types, fields and the codes of their values"),
            ],
        ),
        "## Schemas for editors",
        _SCHEMAS,
    )


def _machine(machine: str) -> tuple[str, ...]:
    links = (f"[{chart_of(baseline, machine).name}]({file_of(baseline, machine)})" for baseline in BASELINES)
    return TITLES[machine], *links
