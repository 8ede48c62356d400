"""Checks that the release's names, pytest plugin, entry points and commands are still offered."""

import re
from typing import Any

from tools.promises.comparing import Result, differences, input_changes, name_changes
from tools.promises.versions import Version, Versions, project_file

PYTEST = ("-m", "pytest", "-p", "efes_sim.pytest_plugin", "-p", "no:cacheprovider")

_LOAD = "import pkgutil, sys; pkgutil.resolve_name(sys.argv[1])"


def names(versions: Versions) -> Result:
    scenario = versions.inputs / "timed_lock.yaml"
    # If the release failed it, the probe would miss the objects that it hands over, and say nothing.
    versions.released.efes_sim("run", scenario)
    old, new = versions.both(lambda version: version.probe("names", scenario))
    parameters = sum(len(facts.get("parameters", ())) for facts in old.values())
    return Result(f"{len(old)} names and members, {parameters} parameters", list(name_changes(old, new)))


def commands(versions: Versions) -> Result:
    old, new = versions.both(lambda version: version.probe("commands"))
    counts = f"{len(old)} commands, {sum(map(len, old.values()))} arguments and options"
    return Result(counts, list(input_changes(old, new)))


def plugin(versions: Versions) -> Result:
    old, new = versions.both(_plugin_offers)
    return Result(f"{len(old)} fixtures and options", [f"{each} is gone" for each in sorted(old - new)])


def _plugin_offers(version: Version) -> set[str]:
    listed = version.run(*PYTEST, "--fixtures").stdout
    explained = version.run(*PYTEST, "--help").stdout
    fixtures = re.findall(r"^(efes\w*(?: \[\w+ scope\])?) -- ", listed, re.MULTILINE)
    options = re.findall(r"^  (--efes[\w-]*|efes\w* \(\w+\))", explained, re.MULTILINE)
    return {f"the fixture {each}" for each in fixtures} | {f"the option {each}" for each in options}


def entry_points(versions: Versions) -> Result:
    old, new = _declared(versions.released), _declared(versions.present)
    broken = list(differences(old, new))
    targets = [
        target for group in (old["scripts"], *old["entry-points"].values()) for target in group.values()
    ]
    for target in targets:
        broken += versions.present.attempt("-c", _LOAD, target)
    broken += versions.present.attempt("-m", "efes_sim", "--version")
    return Result(f"{len(targets)} entry points, {len(old['extras'])} extras, python -m efes_sim", broken)


def _declared(version: Version) -> dict[str, Any]:
    """From pyproject.toml, since the metadata of an editable install can be stale."""
    project = project_file(version.source)["project"]
    return {
        "scripts": project.get("scripts", {}),
        "entry-points": project.get("entry-points", {}),
        "extras": dict.fromkeys(project.get("optional-dependencies", {})),
    }
