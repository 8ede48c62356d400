"""An interlocking that sets routes, in lockstep. It is an example, and no safety product.

    efes-sim conform interlocking station.yaml --lockstep --start 'python3 interlocking.py'
    efes-sim campaign campaign.yaml --dut interlocking --lockstep --start 'python3 interlocking.py --defect'

It needs only Python's standard library. efes-sim plays the SCP and tells the time, so there is no socket and
no clock here. docs/lockstep.md describes the lines, and docs/reference/telegrams.md the telegrams. The
elements and the route table come from the JSON file that EFES_STATION names.

It knows the points, light signals, train detection and level crossings of Baseline 4 Release 4. Its routes
have no overlap and no flank protection, and are released in one piece. With --defect it has a seeded defect:
it lets two opposing routes lead into the same track.

`Connection` speaks with one element, `Route` is one locked route, and `Interlocking` holds them all.
"""

import argparse
import json
import os
import struct
import sys
from pathlib import Path

# All times are microseconds.
THROW_TIME = 15_000_000  # After this, a point that has not answered is no longer taken to be moving.
SETTING_TIME = 30_000_000  # A route that is not proved by then is given up.

HEADER = struct.Struct("<BH20s20s")  # protocol type, message type, sender, receiver
PROTOCOL_ERROR, FORMAL_ERROR, CONTENT_ERROR, TIMEOUT = 1, 2, 3, 6  # reasons for Cd_Close_PDI
NO_MATCH, MATCH = 1, 2
POSITIONS = {1: "right", 2: "left", 3: "no end position", 4: "unintended position"}
TARGETS = {"right": 1, "left": 2}
OCCUPANCIES = {1: "vacant", 2: "occupied"}  # Every other state counts as disturbed.
DARK, PROTECTED = 0x0F, 3
NO_LAMP_LIT = b"\xff" * 6
ESTABLISHING = ("WAITING_FOR_VERSION_CHECK", "WAITING_FOR_INITIALISATION", "RECEIVING_STATUS")


def codes(last, *others):
    """Return the codes from 1 to `last`, and the others."""
    return {*range(1, last + 1), *others}


# What an element may send: for each byte of the payload, its proper values.
ANY = range(256)
TWO_DIGITS = {16 * tens + ones for tens in range(10) for ones in range(10)}
GENERIC_MESSAGES = {
    "Msg_PDI_Version_Check": [(NO_MATCH, MATCH), codes(254), ANY],  # result, version, length of the CSS
    "Msg_Start_Initialisation": [],
    "Msg_Status_Report_Completed": [],
    "Msg_Initialisation_Completed": [],
    "Msg_PDI_Available": [],
    "Msg_PDI_Not_Available": [],
    "Msg_Reset_PDI": [codes(3)],
}
MESSAGES = GENERIC_MESSAGES | {
    "Msg_Point_Position": [POSITIONS, codes(3, 255)],
    "Msg_Movement_Failed": [],
    "Msg_Ability_To_Move_Point": [codes(2)],
    "Msg_Indicated_Signal_Aspect": [
        *[ANY] * 6,
        *[codes(127, 254, 255), codes(255), (1, DARK, 255)],
        *[codes(254)] * 9,
    ],
    "Msg_Set_Luminosity": [codes(2)],
    "Msg_TVPS_Occupancy_Status": [codes(6), codes(2), ANY, ANY, codes(2, 255), codes(2, 255), codes(6, 255)],
    "Msg_Command_Rejected": [codes(2)],
    "Msg_TDP_Status": [codes(3), codes(3)],
    "Msg_TVPS_FC_P_failed": [codes(3, 5, 6)],
    "Msg_TVPS_FC_P_A_failed": [codes(3, 5, 6)],
    "Msg_Additional_Information": [TWO_DIGITS] * 4,
    "Msg_LC_Functional_Status": [codes(6)],
    "Msg_LC_Monitoring_Status": [codes(3), codes(3), codes(2), codes(2), codes(2)],
    "Msg_LC_Failure_Status": [codes(2), codes(2)],
    "Msg_Detection_Element_Status": [codes(3)],
    "Msg_Obstacle_Detection_Status": [codes(2)],
    "Msg_Local_Operation_Handover": [codes(2)],
    "Msg_Local_Request": [codes(2)],
}


def log(text):
    print(text, file=sys.stderr)


def padded(identifier):
    return identifier.encode("latin-1").ljust(20, b"_")


class Connection:
    """Our end of the PDI connection with one element. Ids such as Eu.Gen-SCI.375 are the standard's."""

    def __init__(self, element, own_id):
        self.element = element
        self.name = element["id"]
        self.own_id = padded(own_id)
        self.messages = {code: name for name, code in element["message_types"].items() if name in MESSAGES}
        self.senders = {padded(name): name for name in (self.name, *element["parts"])}
        self.state = "REQUESTED_NO_SCP"
        self.has_scp = False
        self.deadline = None  # It counts only in the states of ESTABLISHING.
        self.reports = {}  # The last payload, by sender and message

    def send(self, command, payload=(), to=None):
        """Send a command. A generic one has no `to`, since it goes to the technical id."""
        types = self.element["protocol_type"], self.element["message_types"][command]
        header = HEADER.pack(*types, self.own_id, padded(to or self.element["technical_id"]))
        print("telegram", (header + bytes(payload)).hex(), self.name)

    def establish(self, now):
        self.state = "WAITING_FOR_VERSION_CHECK"
        self.deadline = now + self.element["timers"]["Con_tmax_PDI_Connection"]
        self.reports = {}  # Nothing from an earlier connection may be trusted.
        self.send("Cd_PDI_Version_Check", self.element["expected_pdi_versions"][:1])

    def close(self, error):  # Eu.Gen-SCI.391 to 393
        self.send("Cd_Close_PDI", [error])
        self.state = "IMPERMISSIBLE"
        log(f"{self.name}: closed after a severe error")

    def scp_changed(self, is_up, now):
        self.has_scp = is_up
        if self.state != "IMPERMISSIBLE":  # Only the operator ends that state (Eu.Gen-SCI.338, 342).
            self.begin(now)

    def reset(self, now):
        if self.state == "IMPERMISSIBLE":
            self.begin(now)

    def begin(self, now):
        if self.has_scp:
            self.establish(now)  # Eu.Gen-SCI.339, 349
        else:
            self.state = "REQUESTED_NO_SCP"  # Eu.Gen-SCI.343, 398, 472

    def check_timer(self, now):
        if self.state in ESTABLISHING and now >= self.deadline:  # Eu.Gen-SCI.364
            self.send("Cd_Close_PDI", [TIMEOUT])
            self.establish(now)

    def find_error(self, telegram):
        """Return FORMAL_ERROR (Eu.Gen.3728), CONTENT_ERROR (Eu.Gen.3729), or None for a sound telegram."""
        if not HEADER.size <= len(telegram) <= 128:
            return FORMAL_ERROR
        protocol, code, sender, receiver = HEADER.unpack_from(telegram)
        if protocol != self.element["protocol_type"] or receiver != self.own_id or code not in self.messages:
            return FORMAL_ERROR
        message, payload = self.messages[code], telegram[HEADER.size :]
        senders = [padded(self.element["technical_id"])] if message in GENERIC_MESSAGES else self.senders
        length = len(MESSAGES[message])
        if message == "Msg_PDI_Version_Check" and len(payload) >= length:
            length += payload[2]  # The CSS follows.
        if sender not in senders or len(payload) != length:
            return FORMAL_ERROR
        if any(payload[at] not in proper for at, proper in enumerate(MESSAGES[message])):
            return CONTENT_ERROR
        if message == "Msg_PDI_Version_Check" and payload[0] == NO_MATCH and payload[2] != 0:
            return CONTENT_ERROR  # Only a match comes with a CSS.
        if message == "Msg_Point_Position" and payload[0] in (1, 2) and payload[1] in (1, 2):
            return CONTENT_ERROR  # An end position is not degraded.
        if message == "Msg_Indicated_Signal_Aspect" and self.meaning_of(payload) is None:
            return CONTENT_ERROR  # The signal has no such aspect.
        return None

    def receive(self, telegram, now):
        """Take a telegram. Return the name of its message, if it is a report that counts."""
        is_listening = self.state in (*ESTABLISHING, "ESTABLISHED")
        if error := self.find_error(telegram):
            if is_listening:
                self.close(error)
            return None
        _, code, sender, _ = HEADER.unpack_from(telegram)
        message, payload = self.messages[code], telegram[HEADER.size :]
        if self.state == "SUSPENDED" and message == "Msg_PDI_Available":
            self.establish(now)  # Eu.Gen-SCI.353
        elif is_listening and message in GENERIC_MESSAGES:
            self.take_generic(message, payload)
        elif self.state in ("RECEIVING_STATUS", "ESTABLISHED"):
            self.reports[self.senders[sender], message] = payload
            return message
        return None

    def take_generic(self, message, payload):
        match self.state, message:
            case "WAITING_FOR_VERSION_CHECK", "Msg_PDI_Version_Check":
                if payload[0] == MATCH and payload[3:].hex() == self.element["expected_css"]:
                    self.send("Cd_Initialisation_Request")  # Eu.Gen-SCI.375
                    self.state = "WAITING_FOR_INITIALISATION"
                else:
                    self.send("Cd_Release_PDI_for_Maintenance")  # Eu.Gen-SCI.358, 374
                    self.state = "SUSPENDED"
            case "WAITING_FOR_INITIALISATION", "Msg_Start_Initialisation":
                self.state = "RECEIVING_STATUS"  # Eu.Gen-SCI.380
            case "RECEIVING_STATUS", "Msg_Initialisation_Completed" if self.has_full_report():
                self.state = "ESTABLISHED"  # Eu.Gen-SCI.377
            case _, "Msg_PDI_Not_Available":
                self.state = "SUSPENDED"  # Eu.Gen-SCI.387
            case _, "Msg_Reset_PDI":
                self.state = "IMPERMISSIBLE"  # Eu.Gen-SCI.388 to 390
            case state, "Msg_PDI_Available" if state in ESTABLISHING:
                pass  # It has crossed our version check.
            case _:
                self.close(PROTOCOL_ERROR)  # E7 and E32 of the errata

    def has_full_report(self):
        return all((due["sender"], due["message"]) in self.reports for due in self.element["status_report"])

    def state_of(self, name):
        """Return what was last reported of the element or of one of its sections. None means unknown."""
        if self.state != "ESTABLISHED":
            return None
        if payload := self.reports.get((name, "Msg_Point_Position")):
            return POSITIONS[payload[0]]
        if payload := self.reports.get((name, "Msg_TVPS_Occupancy_Status")):
            return OCCUPANCIES.get(payload[0], "disturbed")
        if payload := self.reports.get((name, "Msg_LC_Functional_Status")):
            return "protected" if payload[0] == PROTECTED else "not protected"
        if payload := self.reports.get((name, "Msg_Indicated_Signal_Aspect")):
            return self.meaning_of(payload)
        return None

    def meaning_of(self, payload):
        """Return what the aspect in a signal's report means. Its first six bytes tell which one it is."""
        if payload[8] == DARK or payload[:6] == NO_LAMP_LIT:
            return "stop"
        for aspect, digits in self.element["aspect_payloads"].items():
            if payload[:6] == bytes.fromhex(digits)[:6]:
                return self.element["meanings"][aspect]
        return None


class Route:
    """A route from its request until its release. It is "setting", then "cleared", then "replaced"."""

    def __init__(self, row, deadline):
        self.row = row  # Its row of the route table
        self.signal = row["entry"]
        self.phase = "setting"
        self.deadline = deadline  # While setting, for the proof. After a cancellation, for the release.
        self.was_cleared = False
        self.is_cancelled = False
        self.entered = set()  # The sections that were occupied after the signal had cleared
        self.passed = 0  # How many sections the train has left, each for the next one

    def log(self, text):
        log(f"route {self.signal} {self.row['exit']}: {text}")


class Interlocking:
    """Sets, proves and releases routes. It knows only what the elements have reported."""

    def __init__(self, station, has_defect):
        self.station = station
        self.has_defect = has_defect
        self.now = 0
        own_id = station["interlocking"]["id"]
        self.connections = {name: Connection(each, own_id) for name, each in station["elements"].items()}
        self.owners = {name: each for each in self.connections.values() for name in each.senders.values()}
        self.routes = []
        self.throws = {}  # For each point that is moving: its target, and the deadline
        self.closed = {}  # For each level crossing: whether our last order was to close it
        self.opening = set()  # Level crossings whose "protected" is older than our order to open

    def state(self, name):
        return self.owners[name].state_of(name)

    def are_vacant(self, sections):
        return all(self.state(name) == "vacant" for name in sections)

    def lies(self, point, position):
        return self.state(point) == position and point not in self.throws

    def command(self, name, command, payload=()):
        if self.owners[name].state == "ESTABLISHED":
            self.owners[name].send(command, payload, to=name)

    # Inputs

    def receive(self, name, telegram):
        message = self.connections[name].receive(telegram, self.now)
        if message == "Msg_Movement_Failed":
            self.throws.pop(name, None)
            for route in self.routes:
                if route.phase == "setting" and name in route.row["points"]:
                    self.give_up(route, f"point {name} has failed")

    def obey(self, line):
        """Carry out an operator's line, as `interlocking.commands` in station.yaml spells it."""
        match line.split():
            case ["set", entry, end]:
                self.set_route(entry, end)
            case ["cancel", entry]:
                for route in self.routes:
                    if route.signal == entry and not route.is_cancelled:
                        self.replace(route, "cancelled")
                        route.is_cancelled = True
            case ["point", point, position] if position in TARGETS and self.may_throw(point):
                self.throw(point, position)
            case ["clear", section] if section in self.owners and "sections" in self.owners[section].element:
                self.command(section, "Cd_FC", [1])  # FC-U
            case ["reset", name] if name in self.connections:
                self.connections[name].reset(self.now)
            case _:
                log(f"refused: {line}")

    # Points

    def may_throw(self, point):
        sections = self.station["layout"]["point_sections"].get(point)
        is_locked = any(point in route.row["points"] for route in self.routes)
        return sections is not None and self.are_vacant(sections) and self.state(point) and not is_locked

    def throw(self, point, position):
        if not self.lies(point, position):
            self.throws[point] = position, self.now + THROW_TIME
            self.command(point, "Cd_Move_Point", [TARGETS[position]])

    def follow_points(self):
        for point, (target, deadline) in list(self.throws.items()):
            if self.state(point) in (target, None) or self.now >= deadline:
                del self.throws[point]

    # Routes

    def set_route(self, entry, end):
        row = next(
            (row for row in self.station["routes"] if (row["entry"], row["exit"]) == (entry, end)), None
        )
        if obstacle := self.find_obstacle(row):
            log(f"route {entry} {end}: refused: {obstacle}")
            return
        route = Route(row, self.now + SETTING_TIME)
        # A train may still run on the earlier clearing of a route that is set again.
        route.was_cleared = any(old.was_cleared for old in self.routes if old.row is row)
        self.routes = [*(other for other in self.routes if other.row is not row), route]
        route.log("locked")
        for point, position in row["points"].items():
            self.throw(point, position)

    def find_obstacle(self, row):
        if row is None:
            return "there is no such route"
        for other in self.routes:
            if self.are_in_conflict(row, other.row) or (other.row is row and other.phase != "replaced"):
                return f"route {other.row['name']} is set"
        for name in (row["entry"], *row["points"], *row["level_crossings"]):
            if self.state(name) is None:
                return f"{name} is not connected"
        for point, position in row["points"].items():
            sections = self.station["layout"]["point_sections"][point]
            if not self.lies(point, position) and not self.are_vacant(sections):
                return f"the section of point {point} is not vacant"
        return None if self.are_vacant(row["sections"]) else "a section is not vacant"

    def are_in_conflict(self, row, other):
        if self.has_defect and not row["points"].keys() & other["points"].keys():
            return False  # The seeded defect: opposing routes into one track share no point, and are missed.
        return other["name"] in row["conflicts"]

    def find_unproved(self, route):
        """Return why the route's signal may not show proceed, or None if it may."""
        if self.state(route.signal) is None:
            return f"{route.signal} is not connected"
        for section in route.row["sections"]:
            if self.state(section) != "vacant":
                return f"section {section} is not vacant"
        for point, position in route.row["points"].items():
            if not self.lies(point, position):
                return f"point {point} is not detected {position}"
        for crossing in route.row["level_crossings"]:
            if self.state(crossing) != "protected" or crossing in self.opening:
                return f"level crossing {crossing} is not protected"
        return None

    def prove(self, route):
        unproved = self.find_unproved(route)
        if route.phase == "cleared" and unproved:
            self.replace(route, unproved)
        elif route.phase == "setting" and not unproved:
            self.show(route.signal, route.row["aspect"])
            route.phase, route.was_cleared, route.deadline = "cleared", True, None
            route.log("cleared")
        elif route.phase == "setting" and self.now >= route.deadline:
            self.give_up(route, unproved)

    def show(self, signal, aspect):
        digits = self.station["elements"][signal]["aspect_payloads"][aspect]
        self.command(signal, "Cd_Indicate_Signal_Aspect", bytes.fromhex(digits))

    def replace(self, route, reason):
        """Put the signal to stop until the next request. The route stays locked."""
        if route.phase == "cleared":
            self.show(route.signal, self.station["elements"][route.signal]["most_restrictive"])
        route.phase, route.deadline = "replaced", None
        route.log(f"at stop: {reason}")

    def give_up(self, route, reason):
        self.replace(route, reason)
        route.is_cancelled = not route.was_cleared

    def has_train_passed(self, route):
        """Return whether a train has left each section for the next, and is now in the last or beyond."""
        sections = route.row["sections"]
        route.entered.update(name for name in sections if self.state(name) == "occupied")
        while pair := sections[route.passed : route.passed + 2]:
            if not (route.entered.issuperset(pair) and self.are_vacant(pair[:1])):
                break
            route.passed += 1
        return route.passed >= max(len(sections) - 1, 1)

    def has_cancellation_ended(self, route):
        """Approach locking: return whether no train can still run into a cancelled route."""
        is_vacant, approach = self.are_vacant(route.row["sections"]), route.row["approach_sections"]
        if route.deadline is None:
            sees_no_train = approach and self.are_vacant(approach) and is_vacant and not route.entered
            if sees_no_train and self.state(route.signal) == "stop":
                return True
            route.deadline = self.now + self.station["interlocking"]["release_time"]
        return is_vacant and self.now >= route.deadline

    def may_release(self, route):
        if route.phase != "replaced":
            return False
        if not route.was_cleared:
            return True
        has_passed = self.has_train_passed(route)
        if self.state(route.signal) not in ("stop", None):
            return False
        return has_passed or (route.is_cancelled and self.has_cancellation_ended(route))

    # Level crossings

    def order_crossings(self):
        for name, sections in self.station["layout"]["crossing_sections"].items():
            if self.state(name) != "protected":
                self.opening.discard(name)
            if self.state(name) is None:
                self.closed.pop(name, None)  # It may miss an order now, so it gets a new one later.
                continue
            is_needed = any(name in route.row["level_crossings"] for route in self.routes)
            close = is_needed or (self.closed.get(name, True) and not self.are_vacant(sections))
            if close and not self.closed.get(name):
                self.command(name, "Cd_Activation", [1])
            elif not close and self.closed.get(name, True):
                self.command(name, "Cd_Deactivation")
                self.opening.add(name)
            self.closed[name] = close

    def update(self):
        """Draw all conclusions from the present reports."""
        for connection in self.connections.values():
            connection.check_timer(self.now)
        self.follow_points()
        for route in list(self.routes):
            self.prove(route)
            if self.may_release(route):
                self.routes.remove(route)
                route.log("released")
        self.order_crossings()

    def next_deadline(self):
        deadlines = [each.deadline for each in self.connections.values() if each.state in ESTABLISHING]
        deadlines += [deadline for _, deadline in self.throws.values()]
        deadlines += [route.deadline for route in self.routes if route.deadline]
        return min((deadline for deadline in deadlines if deadline > self.now), default="never")


def read_station():
    if "EFES_STATION" not in os.environ:
        sys.exit("Let efes-sim start this program: give its command to --start, with --lockstep.")
    station = json.loads(Path(os.environ["EFES_STATION"]).read_text(encoding="ascii"))
    if station["layout"] is None:
        sys.exit("This example needs a station with a layout.")
    for name, element in station["elements"].items():
        is_known = element["type"] in ("point", "light_signal", "train_detection", "level_crossing")
        if not is_known or element["release"] != 4:
            sys.exit(f"This example does not know the type or the release of {name}.")
    for row in station["routes"]:
        if row["overlap"] or any(row["flank"].values()):
            sys.exit(f"This example cannot lock the overlap or the flank protection of {row['name']}.")
    return station


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--defect", action="store_true", help="Miss the conflict of opposing routes.")
    has_defect = parser.parse_args().defect
    interlocking, is_first_turn = None, False
    print("hello 1 telegrams reusable", flush=True)
    for line in sys.stdin:
        word, _, rest = line.rstrip("\r\n").partition(" ")
        if word == "start":  # A new run: forget everything.
            interlocking, is_first_turn = Interlocking(read_station(), has_defect), True
        elif word == "time":
            interlocking.now = int(rest)
        elif word in ("up", "down"):
            interlocking.connections[rest].scp_changed(word == "up", interlocking.now)
            interlocking.update()
        elif word == "telegram":
            digits, _, name = rest.partition(" ")
            interlocking.receive(name, bytes.fromhex(digits.strip("-")))  # An empty telegram is "-".
            interlocking.update()  # The next telegram of this turn may hide what this one says.
        elif word == "command":
            interlocking.obey(rest)
            interlocking.update()
        elif word == "go":
            if is_first_turn:
                for name in interlocking.connections:
                    print("open", name)
                is_first_turn = False
            interlocking.update()
            # Without the flush, efes-sim would wait for an answer that is still in our buffer.
            print("wake", interlocking.next_deadline(), flush=True)


if __name__ == "__main__":
    main()
