"""A minimal Baseline 4 interlocking: it connects to point W1, checks it, and throws it.

    efes-sim serve bundled:starter/station.yaml
    python interlocking.py tcp://127.0.0.1:5550

It also works with the station of `efes-sim init`. That one has a layout, so its railway rules object: the
example throws the point without a look at the track.

It needs only pyzmq. docs/stub.md describes the frames, and docs/telegrams.md the telegrams.
"""

import hashlib
import os
import secrets
import struct
import sys
import time
import zlib

import zmq

# `efes-sim check station.yaml` prints these.
INTERLOCKING = b"EIL01".ljust(20, b"_")
POINT = b"W1".ljust(20, b"_")
PDI_VERSION = 1
CSS = hashlib.md5(b"").digest()  # W1 has no safety-relevant data.

FRAME = struct.Struct("<BB20sIII")  # version, kind, element, connection, sequence, confirmed
CONNECT, ACCEPT, DATA, HEARTBEAT, DISCONNECT = 1, 2, 3, 4, 5
HEARTBEAT_SECONDS, TIMEOUT_SECONDS = 0.3, 1.8

HEADER = struct.Struct("<BH20s20s")  # protocol type, message type, sender, receiver
SCI_P = 0x40
CD_PDI_VERSION_CHECK, MSG_PDI_VERSION_CHECK = 0x24, 0x25
CD_INITIALISATION_REQUEST, MSG_START_INITIALISATION, MSG_INITIALISATION_COMPLETED = 0x21, 0x22, 0x23
CD_MOVE_POINT, MSG_POINT_POSITION = 0x01, 0x0B
VERSIONS_MATCH = 0x02
RIGHT, LEFT = 0x01, 0x02
POSITIONS = {RIGHT: "right", LEFT: "left", 0x03: "no end position", 0x04: "unintended position"}


class Connection:
    """One connection of the SCP stub. Any trouble ends it with a ConnectionError."""

    def __init__(self, socket):
        self.socket = socket
        self.number = secrets.randbits(32)
        self.sent = self.accepted = 0
        self.unconfirmed = {}  # When each frame left, by its sequence number.
        self.send(CONNECT)
        self.receive(ACCEPT)

    def send(self, kind, payload=b""):
        self.sent += 1
        self.last_sent = self.unconfirmed[self.sent] = time.monotonic()
        frame = FRAME.pack(1, kind, POINT, self.number, self.sent, self.accepted) + payload
        try:
            self.socket.send(frame + struct.pack("<I", zlib.crc32(frame)))
        except zmq.Again:
            raise ConnectionError("nobody listens") from None

    def receive(self, wanted_kind):
        """The payload of the next frame of this kind. Keeps the connection alive while it waits."""
        while True:
            now = time.monotonic()
            if now - min(self.unconfirmed.values(), default=now) > TIMEOUT_SECONDS:
                raise ConnectionError("no answer")
            if self.accepted and now - self.last_sent >= HEARTBEAT_SECONDS:
                self.send(HEARTBEAT)
            if self.socket.poll(50):
                kind, payload = self.accept(self.socket.recv())
                if kind == wanted_kind:
                    return payload

    def accept(self, frame):
        """A frame's kind and payload, or no kind if it is to be dropped."""
        body, crc = frame[:-4], frame[-4:]
        if len(body) < FRAME.size or crc != struct.pack("<I", zlib.crc32(body)):
            return None, b""
        version, kind, element, number, sequence, confirmed = FRAME.unpack_from(body)
        if (version, element, number) != (1, POINT, self.number) or sequence <= self.accepted:
            return None, b""
        if kind == DISCONNECT:
            raise ConnectionError(f"the point says DISCONNECT, reason {body[-1]}")
        if sequence != self.accepted + 1:
            self.send(DISCONNECT, bytes([2]))
            raise ConnectionError("a frame was lost")
        self.accepted = sequence
        self.unconfirmed = {each: sent_at for each, sent_at in self.unconfirmed.items() if each > confirmed}
        return kind, body[FRAME.size :]


def connect(socket):
    """A point refuses while it boots, so try again."""
    for _ in range(30):
        try:
            return Connection(socket)
        except ConnectionError as error:
            print(f"not connected yet: {error}", flush=True)
            time.sleep(0.5)
    raise ConnectionError("giving up")


def command(connection, message_type, payload=b""):
    connection.send(DATA, HEADER.pack(SCI_P, message_type, INTERLOCKING, POINT) + payload)


def wait_for(connection, message_type):
    """The payload of the next telegram of this type. Others are passed over."""
    while True:
        telegram = connection.receive(DATA)
        if HEADER.unpack_from(telegram)[1] == message_type:
            return telegram[HEADER.size :]


def establish(connection):
    """Check the version and the CSS, ask for the status, and return the point's position."""
    command(connection, CD_PDI_VERSION_CHECK, bytes([PDI_VERSION]))
    answer = wait_for(connection, MSG_PDI_VERSION_CHECK)  # result, version, length of the CSS, CSS
    if answer[0] != VERSIONS_MATCH:
        raise ConnectionError(f"the point has PDI version {answer[1]}")
    if answer[3:] != CSS:
        raise ConnectionError(f"the point has the CSS {answer[3:].hex()}")
    command(connection, CD_INITIALISATION_REQUEST)
    wait_for(connection, MSG_START_INITIALISATION)
    position = wait_for(connection, MSG_POINT_POSITION)[0]
    wait_for(connection, MSG_INITIALISATION_COMPLETED)
    return position


def throw(connection, target):
    command(connection, CD_MOVE_POINT, bytes([target]))
    position = None
    while position != target:
        position = wait_for(connection, MSG_POINT_POSITION)[0]
        print(f"W1 reports: {POSITIONS[position]}")


def main(endpoint="tcp://127.0.0.1:5550"):
    endpoint = os.environ.get("EFES_ENDPOINT", endpoint)  # Set by --start. With --jobs, each run has its own.
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.immediate = True
        socket.linger = 0
        socket.sndtimeo = 1000
        socket.connect(endpoint)
        connection = connect(socket)
        position = establish(connection)
        print(f"established; W1 reports: {POSITIONS[position]}")
        throw(connection, LEFT if position == RIGHT else RIGHT)
        connection.send(DISCONNECT, bytes([0]))
        socket.linger = 500  # Let that last frame leave.


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except ConnectionError as error:
        sys.exit(f"stopped: {error}")
