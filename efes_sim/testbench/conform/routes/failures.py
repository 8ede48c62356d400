"""What can fail under a route: its sections, points, level crossings and flank signals."""

from collections.abc import Iterator, Sequence

from efes_sim.railway.layout import OPPOSITE
from efes_sim.station.config.route_data import aspect_for
from efes_sim.testbench.conform.routes.steps import RouteSteps, do
from efes_sim.testbench.conform.steps import Steps

Failure = tuple[str, str, Steps]
"""A key, the same in words, and the steps that bring it about."""


def proved_sections(route: RouteSteps) -> list[str]:
    """A movement on sight may enter occupied track."""
    own, spec = route.route, route.station.elements[route.route.entry]
    meaning = spec.kind.signal_aspects(spec.settings)[aspect_for(route.station, own) or ""].meaning
    is_on_sight = own.is_shunt or meaning != "proceed"
    return [name for name in own.proved_sections if not (is_on_sight and name in own.sections)]


def occupations(route: RouteSteps, sections: Sequence[str]) -> Iterator[Failure]:
    for name in sections:
        action, arguments = route.station.owners[name].type_of(name).axle_actions["reference"].on_entry
        yield f"{name}.occupied", f"{name} is occupied", [do(name, action, **arguments)]


def disturbances(route: RouteSteps, sections: Sequence[str]) -> Iterator[Failure]:
    for name in sections:
        if route.has_action(name, "critical_failure"):
            yield f"{name}.failed", f"{name} is disturbed by a failure", [do(name, "critical_failure")]
        if route.has_action(name, "undefined_pattern"):
            yield f"{name}.miscounted", f"{name} is disturbed by a miscount", [do(name, "undefined_pattern")]
    # Only the interlocking can start a sweep, so these reports are sent in the section's place.
    counted = [name for name in sections if route.has_action(name, "maintainer_confirm_sweep")]
    for name, state in zip(
        counted * 2, ("waiting_for_sweeping_train", "waiting_for_acknowledgement"), strict=False
    ):
        report = {
            "from": name,
            "telegram": "Msg_TVPS_Occupancy_Status",
            "occupancy": state,
            "force_clear": "unable",
        }
        yield f"{name}.{state}", f"{name} is {state.replace('_', ' ')}", [{"send": report}]


def lost_positions(route: RouteSteps) -> Iterator[Failure]:
    for name, position in route.route.locked_points.items():
        if route.has_action(name, "lose_detection", "trail", "hand_crank"):
            yield f"{name}.undetected", f"{name} loses its detection", [do(name, "lose_detection")]
            yield f"{name}.trailed", f"{name} is trailed", [do(name, "trail")]
            crank = do(name, "hand_crank", position=OPPOSITE[position])
            yield f"{name}.cranked", f"{name} is cranked to the other side", [crank]


def open_barriers(route: RouteSteps) -> Iterator[Failure]:
    for name in route.route.path.level_crossings:
        if route.has_action(name, "lift_barriers", "break_barrier"):
            yield f"{name}.lifted", f"the barriers of {name} are held up", [do(name, "lift_barriers")]
            yield f"{name}.broken", f"a barrier of {name} is broken", [do(name, "break_barrier")]


def wrong_aspects(route: RouteSteps) -> Iterator[Failure]:
    for name in route.route.flank.signals:
        spec = route.station.elements[name]
        clear = [
            key for key, aspect in spec.kind.signal_aspects(spec.settings).items() if aspect.meaning != "stop"
        ]
        if clear and route.has_action(name, "show_wrong_aspect"):
            yield (
                f"{name}.wrong_aspect",
                f"{name} shows {clear[0]}",
                [do(name, "show_wrong_aspect", aspect=clear[0])],
            )


def all_failures(route: RouteSteps) -> Iterator[Failure]:
    sections = proved_sections(route)
    yield from occupations(route, sections)
    yield from disturbances(route, sections)
    yield from lost_positions(route)
    yield from open_barriers(route)
    yield from wrong_aspects(route)
