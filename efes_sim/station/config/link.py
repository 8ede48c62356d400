"""The settings under `link`, and the addresses of RaSTA channels."""

import re
from collections.abc import Hashable
from ipaddress import ip_address
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from efes_protocol.scp import rasta, stub_frames
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import Duration, Model, OneOrMore, PositiveDuration
from efes_sim.base.sides import Side
from efes_sim.station.config.endpoint import DEFAULT_ENDPOINTS, checked_endpoint, is_for_stub
from efes_sim.station.config.tls import TlsSettings

LOOPBACK = "127.0.0.1"

_WAY_TO_EVERYWHERE = {"0.0.0.0": LOOPBACK, "::": "::1"}
_RASTA = rasta.Settings()

SYNONYMS = {"t_h": "heartbeat", "t_max": "timeout"}
# The keys that have the same name in RaSTA's own settings.
_LAYER_KEYS = (
    "check_code",
    "safety_code",
    "md4_initial",
    "n_sendmax",
    "mwa",
    "n_maxpacket",
    "t_seq",
    "n_deferqueue",
    "first_sequence_number",
)
SOCKET_KEYS = ("transport", "tls", "dscp")
_ONLY_RASTA_KEYS = (
    *SOCKET_KEYS,
    "profile",
    "client",
    "channels",
    "element_addresses",
    "interlocking_addresses",
    *_LAYER_KEYS,
)
# By protocol: the keys that it has no use for.
UNUSED_KEYS = {
    "stub": (*_ONLY_RASTA_KEYS, "rasta_id", "interlocking_rasta_id", "listens"),
    "rasta": ("endpoint", "listens"),
    "grpc": (*_ONLY_RASTA_KEYS, "heartbeat", "t_h"),
}


class Profile(NamedTuple):
    """The times that `profile` stands for, under the names of their keys."""

    timeout: int
    heartbeat: int
    t_seq: int


PROFILES = {
    # Eu.SCI.228, 230, 232
    "backwards_compatible": Profile(1800 * MILLISECOND, 300 * MILLISECOND, 100 * MILLISECOND),
    # Eu.SCI.156, 159, 182
    "reduced_heartbeat": Profile(1800 * MILLISECOND, 600 * MILLISECOND, 50 * MILLISECOND),
    # Eu.SCI.227, 229, 231
    "fast_timeout": Profile(1000 * MILLISECOND, 300 * MILLISECOND, 50 * MILLISECOND),
}


class Address(NamedTuple):
    """An IP address and a port. Port 0 stands for any."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.is_ipv6 else f"{self.host}:{self.port}"

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.host

    @property
    def to_dial(self) -> "Address":
        """The address that reaches a listener at this one, which may listen everywhere."""
        return self._replace(host=_WAY_TO_EVERYWHERE.get(self.host, self.host))


def _parse(value: object) -> Address:
    text = str(value).strip()
    host, _, port = text.rpartition(":")
    try:
        if not (port.isascii() and port.isdigit()) or (":" in host) != host.startswith("["):
            raise ValueError(text)
        host = LOOPBACK if host.lower() in ("", "localhost") else str(ip_address(host.strip("[]")))
    except ValueError:
        raise ValueError(
            f'"{text}" is not an IP address with a port. Write it like 127.0.0.1:8888 or "[::1]:8888"'
        ) from None
    if len(port) > 5 or int(port) > 65535:
        raise ValueError(f"there is no port {port}: the highest is 65535")
    return Address(host, int(port))


TypedAddress: TypeAlias = Annotated[
    Address,
    PlainValidator(_parse),
    PlainSerializer(lambda address: str(address), return_type=str),
    WithJsonSchema({"type": ["string", "number"]}),
]


def _checked_endpoint(text: str) -> str:
    """Check one of ZeroMQ. Any other waits for the reader, which knows the protocol that is inherited."""
    return checked_endpoint(text, "stub") if is_for_stub(text) else text


def _word(value: object) -> int:
    """Read a 32-bit word. Text is hexadecimal with or without 0x, as the other stacks write it."""
    if isinstance(value, int) and not isinstance(value, bool) and 0 <= value < 2**32:
        return value
    if not re.fullmatch(r"(0x)?[0-9a-f]{1,8}", str(value), re.IGNORECASE):
        raise ValueError(f'"{value}" is not a word of up to 8 hexadecimal digits, such as 0x67452301')
    return int(str(value), 16)


def _one_for_each_channel(addresses: tuple[Address, ...]) -> tuple[Address, ...]:
    if len(addresses) not in (1, 2):
        raise ValueError(f"RaSTA has one channel or two, but these are {len(addresses)} addresses")
    return addresses


def _four(words: tuple[int, ...]) -> tuple[int, ...]:
    if len(words) != 4:
        raise ValueError(f"MD4 starts from the four words A, B, C and D, but these are {len(words)}")
    return words


_Number: TypeAlias = Annotated[int, Field(ge=0, lt=2**32)]
_Word: TypeAlias = Annotated[
    int, BeforeValidator(_word), PlainSerializer(lambda word: f"0x{word:08x}", return_type=str)
]
_Addresses: TypeAlias = Annotated[OneOrMore[TypedAddress], AfterValidator(_one_for_each_channel)]


class ChannelEnds(NamedTuple):
    element: Address
    interlocking: Address

    def of(self, side: Side) -> Address:
        return self.element if side is Side.ELEMENT else self.interlocking


class LinkSettings(Model):
    """How an element and the interlocking reach each other."""

    protocol: Literal["stub", "rasta", "grpc"] = "stub"
    """The safe communication protocol, or gRPC in its place. That is no EULYNX standard."""
    endpoint: Annotated[str, AfterValidator(_checked_endpoint)] = DEFAULT_ENDPOINTS["stub"]
    """Stub and gRPC: where one side listens. Port 0 takes a free one. For gRPC, left out: 127.0.0.1:5100."""
    listens: Literal["interlocking", "element"] = "interlocking"
    """gRPC: the side that listens. The other one dials."""
    heartbeat: PositiveDuration = 300 * MILLISECOND
    """The longest silence before a heartbeat is sent."""
    timeout: PositiveDuration = 1800 * MILLISECOND
    """How long a frame may stay unconfirmed."""
    retry_pause: PositiveDuration = SECOND
    """The pause before each further attempt to connect (E6). In Release 4, left out: 1.1 times `timeout`."""
    delay: Duration = 5 * MILLISECOND
    """How long a virtual link takes each way."""
    big_endian_types: bool = False
    """Whether a telegram's message type goes high byte first, as in some public stacks."""
    t_h: PositiveDuration | None = None
    """RaSTA's name for `heartbeat`."""
    t_max: PositiveDuration | None = None
    """RaSTA's name for `timeout`."""

    transport: Literal["udp", "tcp", "tls"] = "udp"
    """RaSTA: what carries its channels. EULYNX has udp and tls; plain tcp is no variant of it."""
    tls: TlsSettings | None = None
    """RaSTA over TLS: the certificates. Left out: those in the folder `certificates`."""
    profile: Literal["backwards_compatible", "reduced_heartbeat", "fast_timeout"] | None = None
    """RaSTA: EULYNX's values of `t_max`, `t_h` and `t_seq` for TLS. A value that you give wins."""
    dscp: Annotated[int, Field(ge=0, le=63)] | None = None
    """RaSTA: the DSCP that marks our IP packets. Left out: they are not marked."""
    rasta_id: _Number | None = None
    """RaSTA and gRPC: the element's id. Elements with one id share a connection. Left out: a free one."""
    interlocking_rasta_id: _Number = 0x60
    """RaSTA and gRPC: the interlocking's id."""
    client: Literal["interlocking", "element"] | None = None
    """RaSTA: the end that connects. Left out: the one with the lower id."""
    channels: Literal[1, 2] | None = None
    """RaSTA: how many channels. Left out: as many as there are addresses, or 2."""
    element_addresses: _Addresses | None = None
    """RaSTA: the element's end of each channel. Left out: ports 8888 and 8889 on loopback."""
    interlocking_addresses: _Addresses | None = None
    """RaSTA: the interlocking's end of each channel. Left out: ports 9998 and 9999 on loopback."""
    check_code: rasta.CheckCode = _RASTA.check_code
    """RaSTA: the redundancy layer's CRC; a is none."""
    safety_code: rasta.SafetyCode = _RASTA.safety_code
    """RaSTA: how much of the MD4 is sent."""
    md4_initial: Annotated[tuple[_Word, ...], AfterValidator(_four)] = _RASTA.md4_initial
    """RaSTA: MD4's initial words A to D, in hexadecimal."""
    n_sendmax: int = _RASTA.n_sendmax
    """RaSTA: how many unconfirmed PDUs the partner may send."""
    mwa: int = _RASTA.mwa
    """RaSTA: after how many received PDUs a confirmation is sent at once."""
    n_maxpacket: int = _RASTA.n_maxpacket
    """RaSTA: how many waiting telegrams are packed into one PDU."""
    t_seq: PositiveDuration = _RASTA.t_seq
    """RaSTA: how long a frame waits for an earlier one."""
    n_deferqueue: int = _RASTA.n_deferqueue
    """RaSTA: how many frames may wait so."""
    first_sequence_number: _Number | None = None
    """RaSTA: left out, one is drawn for each connection."""

    @property
    def is_rasta(self) -> bool:
        return self.protocol == "rasta"

    @property
    def is_grpc(self) -> bool:
        return self.protocol == "grpc"

    @property
    def is_stub(self) -> bool:
        return self.protocol == "stub"

    @property
    def grpc_listener(self) -> Side:
        return Side(self.listens)

    @property
    def grpc_address(self) -> Address:
        """The endpoint of gRPC. Its host may be a name."""
        host, _, port = self.endpoint.rpartition(":")
        return Address(host.strip("[]"), int(port))

    @property
    def ip_protocol(self) -> Literal["udp", "tcp"]:
        return "udp" if self.transport == "udp" else "tcp"

    @property
    def socket_settings(self) -> tuple[Hashable, ...]:
        """What must be equal in all links that share a socket."""
        return tuple(getattr(self, key) for key in SOCKET_KEYS)

    @property
    def longest_silence(self) -> int:
        """How long the link can be dead, or hold a telegram back, before the SCP connection ends."""
        return self.timeout + self.heartbeat

    @property
    def telegram_sizes(self) -> range:
        """What the SCP can carry, in bytes."""
        return range(1, rasta.MAX_TELEGRAM_SIZE + 1) if self.is_rasta else range(stub_frames.MAX_TELEGRAM + 1)

    def channel_ends(self) -> tuple[ChannelEnds, ...]:
        """The (host, port) of both ends of each RaSTA channel, channel 1 first. Other protocols have none."""
        if not self.is_rasta:
            return ()
        return tuple(map(ChannelEnds, self.element_addresses or (), self.interlocking_addresses or ()))

    def rasta_id_of(self, side: Side) -> int:
        assert self.rasta_id is not None
        return self.rasta_id if side is Side.ELEMENT else self.interlocking_rasta_id

    @property
    def rasta_client(self) -> Side:
        return Side(self.client) if self.client else min(Side, key=self.rasta_id_of)

    def rasta_settings(self) -> rasta.Settings:
        """Return RaSTA's own settings. Raises SettingError for values that do not fit together."""
        same_names = {name: getattr(self, name) for name in _LAYER_KEYS}
        return rasta.Settings(
            t_max=self.timeout, t_h=self.heartbeat, channels=self.channels or 2, **same_names
        )

    @property
    def unused_keys(self) -> set[str]:
        """The keys that belong to the other protocols."""
        return set(UNUSED_KEYS[self.protocol])

    def to_data(self) -> dict[str, Any]:
        left_out = self.unused_keys if self.big_endian_types else {*self.unused_keys, "big_endian_types"}
        return self.model_dump(mode="json", exclude_none=True, exclude=left_out)
