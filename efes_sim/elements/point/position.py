"""From what the machines detect to the position of the whole point."""

from collections.abc import Collection

from efes_sim.elements.point.machine import PointMachine

END_POSITIONS = ("left", "right")


def overall_position(machines: Collection[PointMachine], tell_unintended: bool) -> str:
    """P.14."""
    positions = {machine.position for machine in machines}
    for end in END_POSITIONS:
        if positions == {end}:
            return end
    return (
        "unintended_position" if tell_unintended and "unintended_position" in positions else "no_end_position"
    )


def degraded_position(machines: Collection[PointMachine]) -> str:
    """P.15."""
    crucial = {machine.position for machine in machines if machine.settings.crucial}
    others = {machine.position for machine in machines if not machine.settings.crucial}
    if not others:
        return "not_applicable"
    for end, opposite in (END_POSITIONS, END_POSITIONS[::-1]):
        if crucial == {end} and others != {end} and opposite not in others:
            return f"degraded_{end}"
    return "not_degraded"
