"""RaSTA over TLS on loopback. The partner is a plain `ssl` socket, or our other side."""

import os
import socket
import ssl
import sys
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import trio
from cryptography.hazmat.primitives import serialization

from efes_protocol.scp.rasta import Rasta, decode
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.certificates import write_certificate_set
from efes_sim.runtime.speed import FastClock
from efes_sim.runtime.transports import tcp_stream
from efes_sim.runtime.transports.rasta_port import bound_socket
from efes_sim.runtime.transports.tcp_stream import Stream
from efes_sim.runtime.transports.tls_context import tls_context
from efes_sim.runtime.transports.tls_session import TlsSession
from efes_sim.station.config.link import Address
from efes_sim.station.config.tls import TlsSettings
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.testbed import LIVE
from tests.helpers import efes_sim, live_testbed, scenario_of, write_yaml

POINT = {"type": "point", "boot_time": "0s", "travel_time": "50ms"}
REQUEST = Rasta(0x60, 0x61).open(0)[0].frame
THROW = [
    {"expect": {"element": "W1", "primary": "ESTABLISHED"}},
    {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
    {"expect": {"element": "W1", "picture": {"position": "left"}}},
]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these socket options")


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    """The folder of three sets of certificates."""
    folder = tmp_path_factory.mktemp("certificates")
    write_certificate_set(folder / "good")
    write_certificate_set(folder / "foreign")
    write_certificate_set(folder / "expired", now=datetime.now(UTC) - timedelta(days=4000))
    return folder


@pytest.fixture(autouse=True)
def among_the_sets(sets, monkeypatch):
    monkeypatch.chdir(sets)
    monkeypatch.delenv("EFES_TLS_KEY_LOG", raising=False)


def station(address=0, *, transport="tls", own=0, **tls):
    link = {"protocol": "rasta", "transport": transport, "retry_pause": "50ms"}
    link |= {"element_addresses": [address], "interlocking_addresses": [own]}
    if transport == "tls":
        link["tls"] = {"folder": "good", **tls}
    return {"link": link, "elements": {"W1": POINT}}


@asynccontextmanager
async def running_here(data, side):
    """Yield the one socket of our side, and the trace's notices."""
    simulation = (testbed := live_testbed(data, [side], Sockets())).simulation
    recorder, notices = trio.open_memory_channel(10_000)
    simulation.trace.listen(lambda record: record.kind == "diagnostic" and recorder.send_nowait(record.data))
    with trio.fail_after(30):
        async with testbed.live() as runtime:
            runtime.call(simulation.start)
            await runtime.settle()
            yield runtime.transports[0], notices


async def notice(notices, name):
    while (data := await notices.receive())["name"] != name:
        pass
    return data["text"]


def partner(side, *, own="good", trusts="good", newest=ssl.TLSVersion.TLSv1_3):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if side == "element" else ssl.PROTOCOL_TLS_CLIENT)
    context.maximum_version, context.verify_mode = newest, ssl.CERT_REQUIRED
    context.load_verify_locations(f"{trusts}/ca.pem")
    if own:
        context.load_cert_chain(f"{own}/{side}.pem", f"{own}/{side}.key")
    return context


def dial(address, context):
    plain = socket.create_connection(address, timeout=20)
    return context.wrap_socket(plain, server_hostname="localhost") if context else plain


def ask(address, context):
    """Return the answer to a ConnReq, or nothing if the connection fails."""
    with suppress(OSError), dial(address, context) as client:
        client.sendall(REQUEST)
        return client.recv(1000)
    return b""


def answer_one(listener, context):
    """Return what the first client sends, or nothing if the connection fails."""
    listener.settimeout(20)
    with suppress(OSError), listener.accept()[0] as plain:
        plain.settimeout(20)
        with context.wrap_socket(plain, server_side=True) if context else plain as server:
            return server.recv(1000)
    return b""


def label(frame):
    return decode(frame, Rasta(1, 2).settings.codes).pdu.type.label


def has_ipv6():
    with suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True
    return False


@pytest.mark.requirement(4, "Eu.SCI.39,148,190")
@pytest.mark.parametrize(("host", "client"), [("127.0.0.1", "element"), ("[::1]", "interlocking")])
async def test_a_point_is_thrown_over_two_channels(host, client):
    """Eu.PoS.1005."""
    if host == "[::1]" and not has_ipv6():
        pytest.skip("this host has no IPv6 on loopback")
    data = station()
    data["link"] |= {f"{side}_addresses": [f"{host}:0"] * 2 for side in Side} | {"client": client}
    run, records = ScenarioRun(scenario_of(data, THROW), replace(LIVE, attachment=Sockets())), []
    run.trace.listen(records.append)
    outcome = await run.play_live()
    assert outcome.passed, str(outcome.failure)
    agreed = [each.data["text"] for each in records if each.data.get("name") == "tls_agreed"]
    assert len(agreed) == 4
    assert all(text.startswith(f"tls://{host}:") and "TLSv1.3 with TLS_" in text for text in agreed)


async def test_links_with_other_transports_get_free_ports_of_their_own():
    data = station()
    data["elements"] |= {"W2": POINT | {"link": {"transport": "tcp"}}}
    steps = [*THROW, {"expect": {"element": "W2", "primary": "ESTABLISHED"}}]
    outcome = await ScenarioRun(scenario_of(data, steps), LIVE).play_live()
    assert outcome.passed, str(outcome.failure)


@pytest.mark.parametrize(
    ("setting", "own", "shown"),
    [("required", "good", "a trusted"), ("optional", None, "no"), ("off", "foreign", "no")],
)
async def test_our_server_answers_inside_tls_and_sends_no_ticket(setting, own, shown):
    def talk(address):
        with dial(address, partner("interlocking", own=own)) as client:
            client.sendall(REQUEST)
            return client.recv(1000), client.version(), client.session.has_ticket

    async with running_here(station(client_certificate=setting), Side.ELEMENT) as (port, notices):
        answer, version, has_ticket = await trio.to_thread.run_sync(talk, port.bound)
        assert (await notice(notices, "tls_agreed")).endswith(f"shown {shown} certificate")
    assert (label(answer), version, has_ticket) == ("ConnResp", "TLSv1.3", False)


async def test_our_client_asks_inside_tls_and_logs_its_keys_on_request(tmp_path, monkeypatch):
    monkeypatch.setenv("EFES_TLS_KEY_LOG", str(log := tmp_path / "keys"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with running_here(station(listener.getsockname()[1]), Side.INTERLOCKING):
            request = await trio.to_thread.run_sync(answer_one, listener, partner("element"))
    assert label(request) == "ConnReq"
    assert "CLIENT_TRAFFIC_SECRET_0 " in log.read_text()
    assert os.name != "posix" or log.stat().st_mode & 0o777 == 0o600


OLD = {"newest": ssl.TLSVersion.TLSv1_2}
EXPIRED = {
    "element_certificate": "expired/element.pem",
    "interlocking_certificate": "expired/interlocking.pem",
}
IN_BOTH_ROLES = [
    ({}, {"own": "foreign"}, "from a CA that is not in", "link.tls.ca"),
    ({"ca": "expired/ca.pem"}, {"own": "expired"}, "has expired", "efes-sim certificates"),
    ({}, {"trusts": "foreign"}, "refuses our certificate", "it does not know the CA"),
    (EXPIRED, {"trusts": "expired"}, "refuses our certificate", "it has expired"),
    ({}, OLD, "older version of TLS", "TLS 1.3"),
]


@pytest.mark.parametrize(
    ("ours", "theirs", "cause", "way_out"),
    [
        *IN_BOTH_ROLES,
        ({}, {"own": None}, "no client certificate", "link.tls.client_certificate: optional would fit"),
        ({"client_certificate": "optional"}, {"own": "foreign"}, "from a CA that is not in", "link.tls.ca"),
        ({}, None, "speaks RaSTA without TLS", "link.transport: tcp would fit"),
        ({"transport": "tcp"}, {}, "speaks TLS", "link.transport: tls would fit"),
    ],
)
async def test_our_server_names_why_a_handshake_fails(ours, theirs, cause, way_out):
    context = None if theirs is None else partner("interlocking", **theirs)
    async with running_here(station(**ours), Side.ELEMENT) as (port, notices):
        answer = await trio.to_thread.run_sync(ask, port.bound, context)
        text = await notice(notices, "cannot_accept")
        assert port.trouble == text
    assert len(answer) < len(REQUEST)  # At most an alert.
    assert cause in text
    assert way_out in text


@pytest.mark.parametrize(
    ("ours", "theirs", "cause", "way_out"),
    [
        *IN_BOTH_ROLES,
        (
            {"server_name": "w1.example"},
            {},
            "not for w1.example",
            "link.tls.server_name: localhost would fit",
        ),
        ({"client_certificate": "off"}, {}, "demands a client certificate", "required would fit"),
        ({}, None, "left during the TLS handshake", "link.transport: tcp would fit"),
        ({"transport": "tcp"}, {}, "cannot connect to tcp://", "link.transport: tls would fit"),
    ],
)
async def test_our_client_names_why_a_handshake_fails(ours, theirs, cause, way_out):
    context = None if theirs is None else partner("element", **theirs)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        data = station(listener.getsockname()[1], **ours)
        async with running_here(data, Side.INTERLOCKING) as (port, notices):
            await trio.to_thread.run_sync(answer_one, listener, context)
            text = await notice(notices, "cannot_connect")
            assert way_out in port.trouble
    assert cause in text
    assert way_out in text


async def test_a_partner_that_exits_after_a_failed_handshake_does_not_hide_its_cause():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        data = station(listener.getsockname()[1], server_name="w1.example")
        data["link"] |= {"t_max": "200ms", "t_h": "50ms", "t_seq": "10ms"}
        async with running_here(data, Side.INTERLOCKING) as (port, notices):
            await trio.to_thread.run_sync(answer_one, listener, partner("element"))
            listener.close()
            while "Check that the element listens" not in await notice(notices, "cannot_connect"):
                pass
            assert "Before that, the partner's certificate is not for w1.example" in port.trouble


async def test_a_silent_partner_is_given_up_in_both_roles(monkeypatch):
    monkeypatch.setattr(tcp_stream, "SECONDS_FOR_A_HANDSHAKE", 0.05)
    async with running_here(station(), Side.ELEMENT) as (port, notices):
        async with await trio.open_tcp_stream(*port.bound) as silent:
            assert await silent.receive_some() == b""
        assert "did not finish the TLS handshake" in await notice(notices, "cannot_accept")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        async with running_here(station(listener.getsockname()[1]), Side.INTERLOCKING) as (_, notices):
            assert "link.transport: tcp would fit" in await notice(notices, "cannot_connect")


def test_a_fast_clock_does_not_shorten_the_time_for_a_handshake():
    async def wait_on_a_silent_partner():
        ours, theirs = socket.socketpair()
        with ours, theirs:
            stream = Stream(ours, TlsSession(partner("element")))
            with trio.move_on_after(2 * tcp_stream.SECONDS_FOR_A_HANDSHAKE) as wait:
                await stream.run(print, trio.lowlevel.checkpoint)
        return wait.cancelled_caught

    assert trio.run(wait_on_a_silent_partner, clock=FastClock(1000))


async def test_stalled_handshakes_displace_only_each_other(monkeypatch):
    monkeypatch.setattr(tcp_stream, "SECONDS_FOR_A_HANDSHAKE", 60)

    def crowd(address):
        context = partner("interlocking")
        with dial(address, context) as established, ExitStack() as stack:
            established.sendall(REQUEST)
            assert label(established.recv(1000)) == "ConnResp"
            slow = TlsSession(context, "localhost")
            slow.decrypt(b"")
            wire = stack.enter_context(dial(address, None))
            wire.sendall(slow.take_output())
            while not slow.is_established:
                slow.decrypt(wire.recv(10_000))
            strangers = [stack.enter_context(dial(address, None)) for _ in range(60)]
            assert [each.recv(1) for each in strangers[:20]] == [b""] * 20
            wire.sendall(slow.take_output())
            stack.enter_context(dial(address, context))
            return established.recv(1000)

    async with running_here(station(), Side.ELEMENT) as (port, notices):
        assert await trio.to_thread.run_sync(crowd, port.bound)
        # The established client, the slow one, and the one that came after the strangers.
        for _ in range(3):
            await notice(notices, "tls_agreed")


async def test_strangers_neither_flood_the_log_nor_hide_the_partners_trouble():
    def visit(address):
        ask(address, partner("interlocking", own=None))
        for _ in range(40):
            with suppress(ConnectionError), dial(address, None) as stranger:
                stranger.sendall(b"GET / HTTP/1.0\r\n\r\n")
                stranger.recv(100)

    async with running_here(station(), Side.ELEMENT) as (port, notices):
        await trio.to_thread.run_sync(visit, port.bound)
        texts = [await notice(notices, "cannot_accept")]
        while not texts[-1].endswith("(40 times)"):
            texts.append(await notice(notices, "cannot_accept"))
        assert "no client certificate" in port.trouble
    assert len(texts) == 1 + 13


async def test_a_partner_that_does_not_read_loses_whole_frames_and_tls_goes_on():
    frame, count = (1000).to_bytes(2, "little") + b"x" * 998, 2000
    ours, theirs = socket.socketpair()
    stream, ready = Stream(ours, TlsSession(partner("element"))), trio.Event()
    wire = trio.SocketStream(trio.socket.from_stdlib_socket(theirs))
    client = trio.SSLStream(wire, partner("interlocking"), server_hostname="localhost")
    received = bytearray()
    with ours, theirs, trio.fail_after(30):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(stream.run, print, trio.lowlevel.checkpoint, ready.set)
            await client.do_handshake()
            await ready.wait()
            for _ in range(count):
                stream.send(frame)
            while not received.endswith(b"end"):
                received += await client.receive_some()
                stream.send(b"end")
            stream.hang_up()
    assert 0 < received.count(frame) < count
    assert received.replace(frame, b"").replace(b"end", b"") == b""


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"folder": "none"}, "make a set for tests: .*certificates none"),
        ({"ca": "good/absent.pem"}, "cannot read .*absent.pem.*\n.*link.tls.ca"),
        ({"ca": "good"}, "good is not a file"),
        ({"ca": "good/element.key"}, "holds no certificate in PEM"),
        ({"element_key": "good/ca.pem"}, "holds no private key in PEM\n.*link.tls.element_key"),
        ({"element_key": "good/interlocking.key"}, "does not fit the certificate"),
        ({"element_key": "locked.key"}, "has a password"),
    ],
)
def test_an_unusable_file_is_named_with_its_key(sets, settings, words):
    key = serialization.load_pem_private_key((sets / "good/element.key").read_bytes(), None)
    encryption = serialization.BestAvailableEncryption(b"secret")
    locked = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
    (sets / "locked.key").write_bytes(locked)
    with pytest.raises(InputError, match=words):
        tls_context(TlsSettings(**{"folder": "good", **settings}), Side.ELEMENT, is_server=True)


def test_an_optional_client_certificate_may_be_absent():
    settings = TlsSettings(folder="none", ca="good/ca.pem", client_certificate="optional")
    context = tls_context(settings, Side.INTERLOCKING, is_server=False)
    assert (context.check_hostname, context.keylog_filename) == (True, None)


def test_the_key_log_goes_into_no_other_file(tmp_path, monkeypatch):
    (other := tmp_path / "station.yaml").write_text("elements: {}")
    monkeypatch.setenv("EFES_TLS_KEY_LOG", str(other))
    with pytest.raises(InputError, match="is not a key log"):
        tls_context(TlsSettings(folder="good"), Side.ELEMENT, is_server=True)
    assert other.read_text() == "elements: {}"


@pytest.mark.requirement(4, "Eu.SCI.196,199,211")
@on_linux
def test_a_connection_has_the_tcp_options_of_the_standard():
    with socket.create_server(("127.0.0.1", 0)) as listener, dial(listener.getsockname(), None) as ours:
        ours.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 0)
        Stream(ours)
        options = (socket.TCP_NODELAY, socket.TCP_QUICKACK, socket.TCP_CORK)
        assert [ours.getsockopt(socket.IPPROTO_TCP, option) for option in options] == [1, 1, 0]


@on_linux
async def test_the_dscp_marks_our_packets():
    """Eu.PoS.1164, for the SCI."""
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        data = station(receiver.getsockname()[1], transport="udp")
        data["link"]["dscp"] = 46
        async with running_here(data, Side.INTERLOCKING):
            await trio.lowlevel.wait_readable(receiver)
            _, [(_, _, mark)], _, _ = receiver.recvmsg(1000, 100)
    assert mark == b"\xb8"
    if has_ipv6():
        with bound_socket(Address("::1", 0), socket.SOCK_STREAM, dscp=46) as marked:
            assert marked.getsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS) == 0xB8


def test_conform_names_the_failed_handshake_of_a_program_that_never_connects(sets, tmp_path):
    (program := tmp_path / "program.py").write_text(
        "import json, os, socket, sys\n"
        "link = json.load(open(os.environ['EFES_STATION']))['elements']['W1']['link']\n"
        "plain = socket.create_connection(tuple(link['channels'][0]['element'].values()))\n"
        f"plain.sendall({REQUEST!r})\n"
        "sys.stdin.read()\n"
    )
    path = write_yaml(tmp_path / "s.yaml", station(folder=str(sets / "good")))
    start = f'"{sys.executable}" -IS "{program}"'
    done = efes_sim("conform", "interlocking", path, "--start", start, "--connect-time", "2s")
    assert done.returncode == 2
    assert "the partner speaks RaSTA without TLS. link.transport: tcp would fit" in done.stderr
