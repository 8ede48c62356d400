"""The page that leads to all others."""

from efes_sim.requirements.machines import BASELINES, MACHINES, chart_of
from tools.generate.machines import TITLES, file_of
from tools.generate.markdown import page, table


def index_page() -> str:
    return page(
        "Reference",
        "These pages are generated from the tables and declarations that the simulator runs.",
        "## State machines",
        "Each page has diagrams, and every row with its requirement id. Repairs are marked.",
        table(("Machine", *(f"Baseline {each}" for each in BASELINES)), map(_machine, MACHINES)),
        "[RaSTA's safety layer](rasta.md) is the same in both.",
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
    )


def _machine(machine: str) -> tuple[str, ...]:
    links = (f"[{chart_of(each, machine).name}]({file_of(each, machine)})" for each in BASELINES)
    return TITLES[machine], *links
