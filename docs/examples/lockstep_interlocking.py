"""A Baseline 4 interlocking for two points, in lockstep. It needs only Python's standard library.

    efes-sim conform interlocking lockstep_station.yaml --lockstep --start 'python3 lockstep_interlocking.py'

efes-sim plays the SCP and tells the time, so there is no socket and no clock here. Lines come on standard
input, answers go to standard output, and the log goes to standard error. docs/lockstep.md describes the
lines, and docs/reference/telegrams.md the telegrams. Ids such as Eu.Gen-SCI.375 are the rows of
docs/reference/baseline4-pdi-primary.md.
"""

import hashlib
import struct
import sys

# `efes-sim check --json lockstep_station.yaml` prints these.
INTERLOCKING = "EIL01"
POINTS = ["W1", "W2"]
PDI_VERSION = 1
CSS = hashlib.md5(b"").digest()  # The points have no safety-relevant data.
CON_TMAX_PDI_CONNECTION = 20_000_000  # microseconds

HEADER = struct.Struct("<BH20s20s")  # protocol type, message type, sender, receiver
SCI_P = 0x40
CD_MOVE_POINT, MSG_POINT_POSITION, MSG_MOVEMENT_FAILED, MSG_ABILITY_TO_MOVE = 0x01, 0x0B, 0x0C, 0x0D
CD_INITIALISATION_REQUEST, MSG_START_INITIALISATION, MSG_INITIALISATION_COMPLETED = 0x21, 0x22, 0x23
CD_VERSION_CHECK, MSG_VERSION_CHECK, CD_CLOSE, CD_RELEASE_FOR_MAINTENANCE = 0x24, 0x25, 0x27, 0x28
MSG_AVAILABLE, MSG_NOT_AVAILABLE, MSG_RESET = 0x29, 0x2A, 0x2B
PROTOCOL_ERROR, FORMAL_ERROR, CONTENT_ERROR, TIMEOUT = 1, 2, 3, 6  # reasons for CD_CLOSE
NO_MATCH, MATCH = 1, 2
POSITIONS = {1: "right", 2: "left", 3: "no end position", 4: "unintended position"}
TARGETS = {"right": 1, "left": 2}

# What a point may send: for each byte of the payload, its proper values.
MESSAGES = {
    MSG_VERSION_CHECK: [(NO_MATCH, MATCH), range(256), range(256)],  # result, version, length of the CSS
    MSG_START_INITIALISATION: [],
    MSG_INITIALISATION_COMPLETED: [],
    MSG_AVAILABLE: [],
    MSG_NOT_AVAILABLE: [],
    MSG_RESET: [(1, 2, 3)],
    MSG_POINT_POSITION: [POSITIONS, (1, 2, 3, 0xFF)],  # position, degraded position
    MSG_MOVEMENT_FAILED: [],
    MSG_ABILITY_TO_MOVE: [(1, 2)],
}
ESTABLISHING = ("WAITING_FOR_VERSION_CHECK", "WAITING_FOR_INITIALISATION", "RECEIVING_STATUS")


def log(text):
    print(text, file=sys.stderr)


def padded(identifier):
    return identifier.encode("latin-1").ljust(20, b"_")


def find_error(telegram, point):
    """Return FORMAL_ERROR (Eu.Gen.3728), CONTENT_ERROR (Eu.Gen.3729), or None for a sound telegram."""
    if len(telegram) < HEADER.size:
        return FORMAL_ERROR
    protocol, kind, sender, receiver = HEADER.unpack_from(telegram)
    if (protocol, sender, receiver) != (SCI_P, padded(point), padded(INTERLOCKING)) or kind not in MESSAGES:
        return FORMAL_ERROR
    payload, fields = telegram[HEADER.size :], MESSAGES[kind]
    length = len(fields)
    if kind == MSG_VERSION_CHECK and len(payload) >= length:
        length += payload[2]  # The CSS follows.
    if len(payload) != length or len(telegram) > 128:
        return FORMAL_ERROR
    if any(payload[at] not in proper for at, proper in enumerate(fields)):
        return CONTENT_ERROR
    if kind == MSG_VERSION_CHECK and payload[0] == NO_MATCH and payload[2] != 0:
        return CONTENT_ERROR  # Only a match comes with a CSS.
    if kind == MSG_POINT_POSITION and payload[0] in (1, 2) and payload[1] in (1, 2):
        return CONTENT_ERROR  # An end position is not degraded.
    return None


class Point:
    """The interlocking's end of the PDI connection with one point."""

    def __init__(self, name):
        self.name = name
        self.state = "REQUESTED_NO_SCP"
        self.has_scp = False
        self.deadline = None  # It counts only in the states of ESTABLISHING.
        self.position = None

    def enter(self, state):
        self.state = state
        log(f"{self.name}: {state}")

    def send(self, kind, *payload):
        telegram = HEADER.pack(SCI_P, kind, padded(INTERLOCKING), padded(self.name)) + bytes(payload)
        print("telegram", telegram.hex(), self.name)

    def establish(self, now):
        self.enter("WAITING_FOR_VERSION_CHECK")
        self.deadline = now + CON_TMAX_PDI_CONNECTION
        self.position = None  # Nothing from an earlier connection may be trusted.
        self.send(CD_VERSION_CHECK, PDI_VERSION)

    def close(self, error):  # Eu.Gen-SCI.391 to 393
        self.send(CD_CLOSE, error)
        self.enter("IMPERMISSIBLE")

    def scp_changed(self, is_up, now):
        self.has_scp = is_up
        if self.state == "IMPERMISSIBLE":
            return  # Only the operator ends this state (Eu.Gen-SCI.338, 342).
        if is_up:
            self.establish(now)  # Eu.Gen-SCI.349
        else:
            self.enter("REQUESTED_NO_SCP")  # Eu.Gen-SCI.398, 472

    def reset(self, now):
        if self.state == "IMPERMISSIBLE" and self.has_scp:
            self.establish(now)  # Eu.Gen-SCI.339
        elif self.state == "IMPERMISSIBLE":
            self.enter("REQUESTED_NO_SCP")  # Eu.Gen-SCI.343

    def move(self, side):
        if self.state == "ESTABLISHED":
            self.send(CD_MOVE_POINT, TARGETS[side])
        else:
            log(f"refused: {self.name} is not established")

    def check_timer(self, now):
        if self.state in ESTABLISHING and now >= self.deadline:  # Eu.Gen-SCI.364
            self.send(CD_CLOSE, TIMEOUT)
            self.establish(now)

    def receive(self, telegram, now):
        error = find_error(telegram, self.name)
        kind, payload = int.from_bytes(telegram[1:3], "little"), telegram[HEADER.size :]
        if self.state == "SUSPENDED" and not error and kind == MSG_AVAILABLE:
            self.establish(now)  # Eu.Gen-SCI.353
        elif self.state not in (*ESTABLISHING, "ESTABLISHED"):
            pass  # No other row takes a telegram.
        elif error:
            self.close(error)
        elif kind in (MSG_POINT_POSITION, MSG_MOVEMENT_FAILED, MSG_ABILITY_TO_MOVE):
            self.take_status(kind, payload)
        else:
            self.take_generic(kind, payload)

    def take_status(self, kind, payload):
        if kind == MSG_POINT_POSITION and self.state in ("RECEIVING_STATUS", "ESTABLISHED"):
            self.position = POSITIONS[payload[0]]
            log(f"{self.name}: {self.position}")

    def take_generic(self, kind, payload):
        if kind == MSG_VERSION_CHECK and self.state == "WAITING_FOR_VERSION_CHECK":
            if payload[0] == MATCH and payload[3:] == CSS:  # Eu.Gen-SCI.375
                self.send(CD_INITIALISATION_REQUEST)
                self.enter("WAITING_FOR_INITIALISATION")
            else:  # Eu.Gen-SCI.358, 374
                self.send(CD_RELEASE_FOR_MAINTENANCE)
                self.enter("SUSPENDED")
        elif kind == MSG_START_INITIALISATION and self.state == "WAITING_FOR_INITIALISATION":
            self.enter("RECEIVING_STATUS")  # Eu.Gen-SCI.380
        elif kind == MSG_INITIALISATION_COMPLETED and self.state == "RECEIVING_STATUS" and self.position:
            self.enter("ESTABLISHED")  # Eu.Gen-SCI.377
        elif kind == MSG_NOT_AVAILABLE:
            self.enter("SUSPENDED")  # Eu.Gen-SCI.387
        elif kind == MSG_RESET:
            self.enter("IMPERMISSIBLE")  # Eu.Gen-SCI.388 to 390
        elif kind != MSG_AVAILABLE or self.state == "ESTABLISHED":
            # Out of order, or a report without a position: E7 and E32 of the errata.
            self.close(PROTOCOL_ERROR)


def obey(command, points, now):
    """Carry out an operator's line, as `interlocking.commands` in the station file spells it."""
    match command.split():
        case ["reset", name] if name in points:
            points[name].reset(now)
        case ["point", name, side] if name in points and side in TARGETS:
            points[name].move(side)
        case _:
            log(f"refused: {command}")


def end_turn(points, now):
    for point in points.values():
        point.check_timer(now)
    deadlines = [point.deadline for point in points.values() if point.state in ESTABLISHING]
    # Without the flush, efes-sim would wait for an answer that is still in our buffer.
    print("wake", min(deadlines, default="never"), flush=True)


def main():
    print("hello 1 telegrams reusable", flush=True)
    points, now, is_first_turn = {}, 0, False
    for line in sys.stdin:
        word, _, rest = line.rstrip("\r\n").partition(" ")
        if word == "start":  # A new run: forget everything.
            points, is_first_turn = {name: Point(name) for name in POINTS}, True
        elif word == "time":
            now = int(rest)
        elif word in ("up", "down"):
            points[rest].scp_changed(word == "up", now)
        elif word == "telegram":
            digits, _, name = rest.partition(" ")
            points[name].receive(bytes.fromhex(digits.strip("-")), now)  # An empty telegram is "-".
        elif word == "command":
            obey(rest, points, now)
        elif word == "go":
            if is_first_turn:
                for name in points:
                    print("open", name)
                is_first_turn = False
            end_turn(points, now)


if __name__ == "__main__":
    main()
