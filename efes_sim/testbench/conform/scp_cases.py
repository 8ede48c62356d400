"""The cases for a program's own SCP: the threats of EN 50159, each aimed at a frame whose acceptance shows.

A forged or damaged frame carries the very telegram that the program is waiting for, while the true one is
withheld. A program that accepts the frame takes the next step of the handshake. A repeated, lost or overtaken
frame is one of the handshake too, so that its acceptance ends in a protocol error which has no cause.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from efes_protocol.scp import stub_frames
from efes_protocol.telegrams.header import pack_identifier
from efes_sim.base.files import format_duration
from efes_sim.base.sides import Side
from efes_sim.station.faults.catalogue import WHY_NOT_ON_GRPC
from efes_sim.station.faults.framing import EARLIER_ACCEPT, EARLIER_CONNECTION, framing_of
from efes_sim.testbench.conform.case import Case, Explanation
from efes_sim.testbench.conform.provocations import interruption, reconnect
from efes_sim.testbench.conform.steps import ANSWER, CHECK, CLOSE, REQUEST, START, OurEnd, Steps, wait

_FORGERIES = {
    "check_code": "Corruption: a frame with a wrong check code",
    "safety_code": "Masquerade: a frame with a wrong safety code",
    "version": "Insertion: a frame of another version of the SCP",
    "element": "Insertion: a frame for another element",
    "sender": "Insertion: a frame from another sender",
    "receiver": "Insertion: a frame for another receiver",
    "connection": "Masquerade: a frame with another connection number",
    "old_sequence": "Repetition: a frame with a sequence number that has been used",
    "confirmation": "Masquerade: a frame that confirms what was never sent",
    "time_stamp": "Delay: a frame with an old time stamp",
}
# By the beginning of a case's name: what the SCP must do. The failure itself shows only a consequence.
_PURPOSES = {
    "forged": "does not deliver the telegram in that frame",
    EARLIER_CONNECTION: "uses a new connection number, and drops a frame with the old one",
    EARLIER_ACCEPT: "uses a new connection number, and drops an ACCEPT with the old one",
    "foreign": "drops a frame with another connection number, and keeps the connection",
    "insert": "drops those bytes, and keeps the connection",
    "frame_lengths": "drops those frames, and keeps the connection",
    "stray": "drops that frame, and takes the true one behind it",
    "duplicate": "drops a frame that it has had already",
    "drop": "notices the gap in the sequence numbers, and delivers nothing behind it",
    "reorder": "delivers no telegram ahead of an earlier one",
    "silence": "ends the connection when its frames have not been confirmed for link.timeout",
    "delay": "ends the connection when its frames have not been confirmed for link.timeout",
    "heartbeats": "sends a frame whenever link.heartbeat has passed without one",
}
_USUAL_PURPOSE = "keeps the connection"
# Likewise: what the program has done if a `never` step fails. The braces stand for the case's subject.
_MISTAKES = {
    "forged": "it accepted {}, and went on with the handshake",
    "earlier": "it accepted {}, and went on with the handshake",
    "foreign": "it accepted {}, and ended the connection",
    "stray": "it accepted {}, and so the connection ended",
    "insert": "the connection ended after {}",
    "frame_lengths": "the connection ended after {}",
}
_USUAL_MISTAKE = "the connection ended in this situation: {}"
# These flaws lie in a field of several bytes, of which a program may compare only some.
_IN_SEVERAL_BYTES = ("check_code", "safety_code", "element", "sender", "receiver", "connection")
_QUICK_FORGERIES = ("check_code", "safety_code", "connection")
# With this many times the timeout, our end never gives up before the program does.
_PATIENT = 5


def scp_cases(end: OurEnd) -> Iterator[Case]:
    if not end.conditions.has_own_scp:
        return
    if end.spec.link.is_grpc:
        subject = "The threats of EN 50159 against the program's SCP"
        yield Case(end.id, "scp.threats", subject, (), [], [], is_quick=True, obstacle=WHY_NOT_ON_GRPC)
    else:
        yield from _forgeries(end)
        yield from _order(end)
        yield from _timers(end)
        yield from _rasta(end) if end.spec.link.is_rasta else _stub(end)


def _case(end: OurEnd, key: str, subject: str, arm: Steps, steps: Steps, **more: Any) -> Case:
    purpose = _text_for(key, _PURPOSES, _USUAL_PURPOSE)
    mistake = _text_for(key, _MISTAKES, _USUAL_MISTAKE).format(subject.rpartition(": ")[2])
    more["if_forbidden"] = Explanation(f"that the program's SCP {purpose}", mistake)
    return Case(end.id, f"scp.{key}", subject, (), arm, steps, purpose=f"that its SCP {purpose}", **more)


def _text_for(key: str, texts: Mapping[str, str], usual: str) -> str:
    return next((text for start, text in texts.items() if key.startswith(start)), usual)


def _awaited(end: OurEnd) -> tuple[str, str, str]:
    """Return the telegram to forge, the program's telegram before it, and the one that it would cause."""
    return (REQUEST, ANSWER, START) if end.is_primary else (ANSWER, CHECK, REQUEST)


def _can_time_out(end: OurEnd) -> bool:
    """A Baseline 3 element that takes E9 literally does not survive a handshake that is broken off."""
    is_baseline3_secondary = end.is_primary and end.spec.baseline == 3
    return not is_baseline3_secondary or end.conditions.station.elements[end.id].repairs("E9")


def _forgeries(end: OurEnd) -> Iterator[Case]:
    if not _can_time_out(end):
        return
    link = end.spec.link
    forged, cue, sign = _awaited(end)
    withhold, payload = end.fault_on_ours("withhold", telegram=forged), end.handshake[forged].hex()
    # The forgery goes out with our next heartbeat, and RaSTA may then have to send that again.
    watch = end.never_theirs(sign, 2 * link.heartbeat + 2 * end.round_trip)
    for flaw in framing_of(end.spec).flaws:
        if flaw not in _FORGERIES:
            continue
        for byte in (0, -1) if flaw in _IN_SEVERAL_BYTES else (0,):
            forgery = end.fault_on_ours("masquerade", count=1, payload=payload, flaw=flaw, byte=byte)
            key, subject = f"forged_{flaw}", _FORGERIES[flaw]
            if byte:
                key, subject = f"{key}.last_byte", f"{subject}, which differs in its last byte"
            steps, is_quick = [end.theirs(cue), forgery, watch], flaw in _QUICK_FORGERIES and not byte
            yield _case(end, key, subject, [withhold], steps, is_quick=is_quick, is_cheap=True)
    if not (link.is_rasta or end.is_primary):
        forgery = end.fault_on_ours("masquerade", payload=payload, flaw=EARLIER_CONNECTION)
        steps = [*end.established(), forgery, wait(2 * link.heartbeat)]
        steps += [*reconnect(end, interruption(end), [withhold]), end.theirs(cue), watch]
        yield _case(end, EARLIER_CONNECTION, "Repetition: a frame of the connection before", [], steps)
    # On the stub, the interlocking is the one that connects.
    if not (link.is_rasta or end.is_primary) and end.side is Side.ELEMENT:
        forgery = end.fault_on_ours("masquerade", flaw=EARLIER_ACCEPT)
        steps = [*end.established(), forgery, wait(2 * link.heartbeat), *reconnect(end, interruption(end))]
        steps += [end.scp("connected"), end.never_theirs(CHECK, end.reaction_time), end.lift("masquerade")]
        subject = "Repetition: an ACCEPT that answers an earlier CONNECT"
        yield _case(end, EARLIER_ACCEPT, subject, [], [*steps, *end.comeback()])


def _order(end: OurEnd) -> Iterator[Case]:
    link = end.spec.link
    undisturbed = end.stays_established(link.longest_silence + end.round_trip)
    subject = "Repetition: every frame comes twice"
    steps = [*end.established(), undisturbed]
    yield _case(end, "duplicate", subject, [end.fault_on_ours("duplicate")], steps, is_quick=True)
    steps = [*end.established(), end.fault_on_ours("insert", count=3), undisturbed]
    yield _case(end, "insert", "Insertion: random bytes between the frames", [], steps)
    # The second of two telegrams that leave together would be a protocol error without the first.
    if end.is_primary and not end.has_maintenance:
        return
    name = CLOSE if end.is_primary else START
    for kind, threat in (("drop", "Deletion: a frame is lost"), ("reorder", "Resequencing: a frame is late")):
        fault = end.once(kind, name)
        if end.is_primary:
            arm, steps = [], [*end.established(), fault, end.do("disable"), end.do("enable")]
        else:
            arm, steps = [fault], [end.theirs(REQUEST)]
        if link.is_rasta:
            steps += [*end.established(), undisturbed]
        else:
            steps += [end.scp("disconnected"), end.completion()]
        yield _case(end, kind, f"{threat}, with {name}", arm, steps, is_quick=kind == "drop")


def _timers(end: OurEnd) -> Iterator[Case]:
    link, slack = end.spec.link, end.round_trip
    patient = {"timeout": _PATIENT * link.timeout}
    # A RaSTA stack may count the round trip twice, as SBB's does, and so give up after half the time.
    usable = (link.timeout - link.heartbeat) // 2 if link.is_rasta else link.timeout
    earliest = max(0, usable - 2 * link.heartbeat - slack)
    latest = link.longest_silence + slack

    def ends_in_time(delay: int) -> dict[str, Any]:
        limits = {"after": format_duration(delay + earliest), "within": format_duration(delay + latest)}
        return {"expect": {**end.has_scp("disconnected"), **limits}}

    steps = [*end.established(), end.fault_on_ours("drop"), ends_in_time(0), end.lift("drop")]
    subject = "Deletion: the link falls silent, and the program's SCP gives up after its timeout"
    yield _case(end, "silence", subject, [], steps, link=patient, is_cheap=True)
    delay = link.timeout + link.heartbeat
    steps = [*end.established(), end.fault_on_theirs("delay", delay=format_duration(delay))]
    steps += [ends_in_time(delay), end.lift("delay")]
    subject = "Delay: frames keep coming, but confirm nothing in time"
    yield _case(end, "delay", subject, [], steps, link=patient, is_cheap=True)
    if (bearable := (usable - link.heartbeat - slack) * 3 // 4) > 0:
        steps = [*end.established(), end.fault_on_ours("delay", delay=format_duration(bearable))]
        steps += [end.stays_established(2 * link.longest_silence), end.lift("delay")]
        yield _case(end, "short_delay", "Delay: frames are late, but within the timeout", [], steps)
    # One of our frames waits for the program's next heartbeat, and RaSTA's time stamp for ours before that.
    impatient = (3 * link.heartbeat if link.is_rasta else link.heartbeat * 3 // 2) + slack
    if end.conditions.in_lockstep and impatient < link.timeout:
        steps = [*end.established(), end.stays_established(20 * link.timeout)]
        subject = "Heartbeats keep coming at the stated rate"
        yield _case(end, "heartbeats", subject, [], steps, link={"timeout": impatient})


def _stub(end: OurEnd) -> Iterator[Case]:
    reason = stub_frames.reason_byte("normal")
    frame = stub_frames.build_frame(
        stub_frames.Kind.DISCONNECT, pack_identifier(end.id), 0xD15C0DE5, 1000, 1, reason
    )
    steps = [*end.established(), end.fault_on_ours("insert", count=1, raw=frame.hex())]
    steps.append(end.stays_established(end.reaction_time))
    yield _case(end, "foreign_disconnect", "Insertion: a DISCONNECT of another connection", [], steps)
    undisturbed = end.stays_established(end.reaction_time)
    # The true frame that follows has the same number, and is lost if this one counts.
    name = REQUEST if end.is_primary else START
    subjects = {
        "kind": "Insertion: a frame of an unknown kind",
        "damaged_disconnect": "Corruption: a DISCONNECT with a wrong CRC",
    }
    for flaw, subject in subjects.items():
        forgery = end.once("masquerade", name, flaw=flaw, payload="")
        yield _case(end, f"stray_{flaw}", subject, [forgery], [*end.established(), undisturbed])
    steps = end.established()
    for size in (0, 1, stub_frames.HEAD.size - 1, stub_frames.MIN_FRAME - 1, stub_frames.MAX_FRAME + 1, 2000):
        stray = end.fault_on_ours("insert", count=1, raw=frame[:size].ljust(size, b"\x00").hex())
        steps += [stray, end.stays_established(end.spec.link.heartbeat + end.round_trip)]
    yield _case(
        end, "frame_lengths", "Corruption: frames that are too short or too long", [], [*steps, undisturbed]
    )
    steps = [*end.established(), end.fault_on_ours("drop", count=1), end.scp("disconnected"), *end.comeback()]
    yield _case(end, "drop_before_heartbeat", "Deletion: the frame before a heartbeat is lost", [], steps)


def _rasta(end: OurEnd) -> Iterator[Case]:
    link = end.spec.link
    undisturbed = end.stays_established(2 * link.longest_silence)
    steps = [*end.established(), end.stays_established(10 * link.heartbeat + link.longest_silence)]
    subject = "Our sequence numbers pass 2^32"
    yield _case(end, "sequence_wraps", subject, [], steps, link={"first_sequence_number": 2**32 - 10})
    steps = [*end.established(), end.fault_on_theirs("drop", count=1), undisturbed]
    yield _case(end, "retransmission", "Deletion: a frame of the program is lost", [], steps)
    last = list(end.handshake)[-1]
    subject = f"Deletion: {last} is lost, and only a heartbeat follows"
    steps = [*end.established(), end.stays_established(end.tmax + end.reaction_time)]
    yield _case(end, "drop_before_heartbeat", subject, [end.once("drop", last)], steps)
    if len(link.channel_ends()) < 2:
        return
    for channel in ("1", "2"):
        cut = end.fault("partition", channel=channel)
        steps = [*end.established(), cut, undisturbed, end.lift("partition"), undisturbed]
        yield _case(end, f"channel_{channel}_lost", f"Channel {channel} is lost", [], steps, is_quick=True)
        subject = f"Channel {channel} is cut from the start"
        yield _case(end, f"channel_{channel}_absent", subject, [cut], [*end.established(), undisturbed])
    late = end.fault_on_ours("delay", channel="2", delay=format_duration(link.t_seq // 2))
    steps = [*end.established(), undisturbed]
    yield _case(end, "channel_late", "Repetition: channel 2 brings its copies late", [late], steps)
