"""Finds the slips and the scissors crossovers. Each becomes one node with four ports."""

from collections.abc import Sequence

from efes_sim.railway.diagram.marks import landmarks_on
from efes_sim.railway.diagram.network import LEFT, RIGHT, Node, Port
from efes_sim.railway.layout import Layout
from efes_sim.railway.units import METRE

# A double slip and a scissors crossover are joined in the same way. Only their size tells them apart.
_LONGEST_SLIP = 45 * METRE


def join_slips(nodes: list[Node], layout: Layout) -> None:
    """Replace the nodes of each one. All points must still have their toe on the left."""
    replaced: set[Node] = set()
    for node in list(nodes):
        if node.kind != "point" or node in replaced or not (found := _slip_from(node)):
            continue
        sides, members = found
        outer = [port for side in sides for port in side]
        inner = list(
            dict.fromkeys(port.edge for each in members for port in each.clockwise if port not in outer)
        )
        is_slip = node.sides[RIGHT][0].edge.length <= _LONGEST_SLIP
        blades = {port: port.node for port in outer if port.node.kind == "point"}
        name = next((member.name for member in members if member.kind == "diamond"), "")
        is_scissors = len(blades) == 4 and name
        if any(landmarks_on(edge, layout) for edge in inner) or not (is_slip or is_scissors):
            continue
        joined = Node("slip" if is_slip else "scissors", name, sides=sides, blades=blades, inner=inner)
        for port in outer:
            port.node = joined
        replaced.update(members)
        nodes.append(joined)
    nodes[:] = [node for node in nodes if node not in replaced]


def _slip_from(upper_left: Node) -> tuple[list[list[Port]], Sequence[Node]] | None:
    """Return the outer ports and the nodes of a slip that has this point in its upper left corner."""
    upper, falling = upper_left.sides[RIGHT]
    upper_right = upper.twin.node
    if not _is_leg(upper.twin, 1) or upper_right is upper_left:
        return None
    rising = upper_right.sides[RIGHT][0]
    crossed = [port.twin.node for port in (falling, rising) if port.twin.node.kind == "diamond"]
    if crossed and (len(crossed) < 2 or crossed[0] is not crossed[1] or _across(falling.twin) is rising.twin):
        return None
    # The ports at which the two crossing tracks arrive, beyond the diamond if there is one.
    right_end, left_end = (_across(port.twin).twin if crossed else port.twin for port in (falling, rising))
    members = [upper_left, upper_right, right_end.node, left_end.node]
    if (
        _is_leg(right_end, 1)
        and _is_leg(left_end, 0)
        and len(set(members)) == 4
        and left_end.node.sides[RIGHT][1].twin is right_end.node.sides[RIGHT][0]
    ):
        toes = [member.sides[LEFT][0] for member in members]
        return [[toes[0], toes[3]], [toes[1], toes[2]]], [*members, *crossed[:1]]
    if not crossed:
        return None
    sides = [[upper_left.sides[LEFT][0], left_end.twin], [upper_right.sides[LEFT][0], right_end.twin]]
    return sides, [upper_left, upper_right, crossed[0]]


def _is_leg(port: Port, index: int) -> bool:
    """Index 0 is the left leg, and 1 is the right leg."""
    return port.node.kind == "point" and port.node.sides[RIGHT][index] is port


def _across(port: Port) -> Port:
    ports = port.node.clockwise
    return ports[ports.index(port) - 2]
