"""The warnings about a layout that is valid, but probably not what its author means."""

from collections import defaultdict
from collections.abc import Iterator
from math import ceil

from efes_protocol.units import SECOND
from efes_sim.base.files import YamlNode, format_duration
from efes_sim.base.files.errors import counted
from efes_sim.railway.layout import AXLE_SPACING, DEFAULT_BRAKING, LONGEST_UNSEEN_GAP, Layout
from efes_sim.railway.units import METRE, format_length

_MOST_WARNINGS = 10


def warn_of_layout(layout: Layout, node: YamlNode, *, reaction_time: int, release_time: int) -> None:
    """`node` is the key `layout` of the file."""
    _warn_of_undetected_track(layout, node)
    _warn_of_short_sections(layout, node, reaction_time)
    _warn_of_points_between_sections(layout, node)
    _warn_of_unused_speed(layout, node)
    _warn_of_early_release(layout, node, release_time)


def _undetected(layout: Layout, track: str) -> Iterator[str]:
    reached = 0
    ends = sorted((low, high) for _, low, high in layout.sections[track])
    for low, high in (*ends, (layout.tracks[track].length, 0)):
        if low > reached + LONGEST_UNSEEN_GAP:
            yield f"from {format_length(reached)} to {format_length(low)}"
        reached = max(reached, high)


def _warn_of_undetected_track(layout: Layout, node: YamlNode) -> None:
    gaps = {track: places for track in layout.tracks if (places := list(_undetected(layout, track)))}
    hint = 'The interlocking cannot see a train there. If that is not meant, add it under "sections".'
    for track in list(gaps)[:_MOST_WARNINGS]:
        message = f'track "{track}" is undetected {" and ".join(gaps[track])}'
        node.at("tracks", track).warn(message, hint, at_key=True)
    if len(gaps) > _MOST_WARNINGS:
        rest = counted(len(gaps) - _MOST_WARNINGS, "more track")
        node.at("tracks").warn(f"there are undetected parts on {rest}", at_key=True)


def _warn_of_short_sections(layout: Layout, node: YamlNode, reaction_time: int) -> None:
    lengths: defaultdict[str, int] = defaultdict(int)
    speeds: defaultdict[str, float] = defaultdict(float)
    for track, intervals in layout.sections.items():
        for name, low, high in intervals:
            lengths[name] += high - low
            speeds[name] = max(speeds[name], layout.speed_on(track))
    for name, length in lengths.items():
        if length / METRE < speeds[name] * reaction_time / SECOND:
            why = f"An axle crosses it in less than the reaction time of {format_duration(reaction_time)}."
        elif length < AXLE_SPACING:
            why = f"It can be vacant between two axles, which may be {format_length(AXLE_SPACING)} apart."
        else:
            continue
        message = f"section {name} is very short: {format_length(length)}"
        node.at("sections", name).warn(message, why, at_key=True)


def _warn_of_points_between_sections(layout: Layout, node: YamlNode) -> None:
    for blades in layout.blades.values():
        touching = [layout.sections_at(way.track, way.at) for way in blades.legs.values()]
        if blades.element and all(touching) and not layout.point_sections[blades.element]:
            toe = blades.legs["toe"]
            node.at("tracks", toe.track, "from" if toe.forward else "to", "point").warn(
                f"no section holds point {blades.name}: each of its legs is in another section",
                "Nothing then keeps it from moving under a train. Let one section cover all three legs.",
            )


def _warn_of_unused_speed(layout: Layout, node: YamlNode) -> None:
    """If the file gives the speed of the layout, it may well mean to slow all trains."""
    if "speed" in layout.settings.model_fields_set:
        return
    for name, track in layout.tracks.items():
        if track.speed and track.speed > layout.settings.speed:
            node.at("tracks", name, "speed").warn(
                f"this is above the speed of the layout, which is {layout.settings.speed:g}km/h by default",
                'Trains keep to the lower one. Give the highest speed as "speed" beside "tracks".',
            )
            return


def _warn_of_early_release(layout: Layout, node: YamlNode, release_time: int) -> None:
    stopping_time = max(map(layout.speed_on, layout.tracks)) / DEFAULT_BRAKING
    if stopping_time * SECOND > release_time:
        node.at("speed").warn(
            f"a train at full speed needs {ceil(stopping_time)} s to stop, "
            f"but a cancelled route is released after {format_duration(release_time)}",
            "Give a longer interlocking.release_time.",
        )
