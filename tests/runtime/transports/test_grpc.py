"""gRPC on loopback. The partner is grpcio, or bare HTTP/2 where grpcio would not misbehave."""

import queue
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager
from functools import partial

import grpc
import pytest
import trio
from h2 import events
from h2.connection import H2Connection

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.transports.grpc import connection, dialler
from efes_sim.runtime.transports.grpc.listener import SPARE_CALLS, SPARE_CONNECTIONS
from efes_sim.testbench.dut import ProgramDriver
from tests.helpers import LIVE, efes_sim, live_testbed, scenario_of, write_yaml

PATH = "/sci.Rasta/Stream"
SECONDS = 30
NO_PROXY = [("grpc.enable_http_proxy", 0)]
EMPTY_CSS = bytes.fromhex("d41d8cd98f00b204e9800998ecf8427e")


def telegram(message_type, sender, receiver, payload=b""):
    names = (name.encode().ljust(20, b"_") for name in (sender, receiver))
    return b"\x40" + message_type.to_bytes(2, "little") + b"".join(names) + payload


def version_check(name="W1"):
    return telegram(0x24, "EIL01", name, b"\x01")


def version_answer(name="W1"):
    return telegram(0x25, name, "EIL01", b"\x02\x01\x10" + EMPTY_CSS)


def message(data):
    """A SciPacket with a telegram of less than 128 bytes."""
    return b"\x0a" + bytes([len(data)]) + data


def packet(data):
    return b"\0" + len(message(data)).to_bytes(4, "big") + message(data)


def in_thread(function, *arguments):
    return trio.to_thread.run_sync(function, *arguments, abandon_on_cancel=True)


class Ours:
    """Our side of a running station."""

    def __init__(self, testbed):
        self.testbed, self.records, self.violations = testbed, [], []
        self._changed = trio.Event()
        testbed.trace.listen(self._on_record)
        testbed.on_violation = self.violations.append

    def _on_record(self, record):
        self.records.append(record)
        self._changed.set()

    def found(self, kind, element=None, **data):
        return [
            each.data
            for each in self.records
            if each.kind == kind and element in (None, each.element) and each.data.items() >= data.items()
        ]

    async def until(self, is_done):
        while not (result := is_done()):
            self._changed = trio.Event()
            await self._changed.wait()
        return result

    async def record(self, kind, element=None, **data):
        return (await self.until(lambda: self.found(kind, element, **data)))[0]

    def values(self, name="W1"):
        return self.testbed.simulation.values(name)

    @property
    def port(self):
        return self.runtime.transports[0].bound.port


@asynccontextmanager
async def ours(side, names=("W1",), **link):
    link = {"protocol": "grpc", "endpoint": "127.0.0.1:0", "retry_pause": "20ms", **link}
    station = {"link": link, "elements": {name: {"type": "point", "boot_time": "1ms"} for name in names}}
    running = Ours(
        live_testbed(station, [side], Sockets())
        if side
        else live_testbed(station, attachment=LIVE.attachment)
    )
    with trio.fail_after(SECONDS):
        async with running.testbed.live() as running.runtime:
            running.runtime.call(running.testbed.start)
            await running.runtime.settle()
            if side is Side.ELEMENT:
                await running.until(
                    lambda: all(running.values(name)["est"] == "INITIALISING" for name in names)
                )
                await running.runtime.settle()
            yield running


def listening(side, names=("W1",), **link):
    return ours(side, names, listens=side.value, **link)


def dialling(side, port, names=("W1",), **link):
    return ours(side, names, **{"listens": side.partner.value, "endpoint": f"localhost:{port}", **link})


class Stream:
    """grpcio's end of a stream. `send(None)` half-closes, or as the server gives the status OK."""

    def __init__(self):
        self.outgoing = queue.SimpleQueue()
        self.send = self.outgoing.put

    async def receive(self):
        return await in_thread(next, self.incoming, None)

    async def status(self):
        return await in_thread(self.incoming.code)


@contextmanager
def client(port, rasta_id=0x61, *, path=PATH, **options):
    stream, metadata = Stream(), [] if rasta_id is None else [("rasta-id", str(rasta_id))]
    with grpc.insecure_channel(f"127.0.0.1:{port}", NO_PROXY) as channel:
        call = channel.stream_stream(path)
        stream.incoming = call(iter(stream.outgoing.get, None), SECONDS, metadata, **options)
        try:
            yield stream
        finally:
            stream.send(None)


@contextmanager
def server(before=lambda context: None):
    """Yield its port, and a function that gives the next stream. It sends no headers before a telegram."""
    waiting, streams = queue.SimpleQueue(), []

    def serve(requests, context):
        before(context)
        stream = Stream()
        stream.incoming, stream.context = requests, context
        context.add_callback(lambda: stream.send(None))
        streams.append(stream)
        waiting.put(stream)
        return iter(stream.outgoing.get, None)

    methods = {"Stream": grpc.stream_stream_rpc_method_handler(serve)}
    with ThreadPoolExecutor(8) as threads:
        made = grpc.server(threads, [grpc.method_handlers_generic_handler("sci.Rasta", methods)])
        port = made.add_insecure_port("127.0.0.1:0")
        made.start()
        try:
            yield port, partial(in_thread, partial(waiting.get, timeout=SECONDS)), made
        finally:
            made.stop(None).wait(SECONDS)
            for stream in streams:
                stream.send(None)


async def shake_hands(running, side, stream):
    """Play the other side up to ESTABLISHED."""
    request, start = telegram(0x21, "EIL01", "W1"), telegram(0x22, "W1", "EIL01")
    if side is Side.ELEMENT:
        stream.send(message(version_check()) + b"\x10\x07")  # With a field that we do not know.
        assert await stream.receive() == message(version_answer())
        stream.send(message(request))
        assert await stream.receive() == message(start)
        await running.until(lambda: running.values()["pdi"] == "ESTABLISHED")
    else:
        assert await stream.receive() == message(version_check())
        stream.send(message(version_answer()))
        assert await stream.receive() == message(request)
        stream.send(message(start))
        await running.until(lambda: running.values()["primary"] == "RECEIVING_STATUS")
    assert running.violations == []


@pytest.mark.parametrize("side", list(Side))
async def test_grpcio_dials_us_and_cancels(side):
    async with listening(side) as running:
        with client(running.port, compression=grpc.Compression.Gzip) as stream:
            await in_thread(stream.incoming.initial_metadata)  # It comes before any telegram.
            await shake_hands(running, side, stream)
            stream.incoming.cancel()
            assert await running.record("scp", event="terminated", by_partner=True, reason="cancelled")


@pytest.mark.parametrize("side", list(Side))
async def test_we_dial_grpcio_and_again_after_its_trailers(side):
    with server() as (port, accept, _):
        async with dialling(side, port, rasta_id=0x162) as running:
            stream = await accept()
            assert dict(stream.context.invocation_metadata())["rasta-id"] == "354"
            await shake_hands(running, side, stream)
            stream.context.set_code(grpc.StatusCode.ABORTED)
            stream.context.set_details("the partner is gone, 100%")
            stream.send(None)
            assert await running.record("scp", event="terminated", by_partner=True, reason="status ABORTED")
            assert (
                '"the partner is gone, 100%"'
                in (await running.record("diagnostic", name="stream_ended"))["text"]
            )
            assert await accept() is not stream


async def test_a_client_that_half_closes_gets_its_answer_and_the_status_ok():
    async with listening(Side.ELEMENT) as running:
        with client(running.port) as stream:
            stream.send(message(version_check()))
            stream.send(None)
            assert await stream.receive() == message(version_answer())
            assert await stream.status() is grpc.StatusCode.OK
        assert await running.record("scp", event="terminated", reason="half-closed")
        assert "heartbeat" not in "".join(running.testbed.first_contact.summary())


async def test_our_element_half_closes_after_its_last_telegram_when_it_restarts():
    with server() as (port, accept, _):
        async with dialling(Side.ELEMENT, port) as running:
            stream = await accept()
            await shake_hands(running, Side.ELEMENT, stream)
            (element,) = running.testbed.simulation.ends()
            running.runtime.call(element.act, "W1", "reset", {})
            *_, last = await in_thread(list, stream.incoming)
            assert last == message(telegram(0x2A, "W1", "EIL01"))


async def test_an_element_without_power_cuts_its_stream_and_takes_no_other():
    async with listening(Side.ELEMENT) as running:
        (element,) = running.testbed.simulation.ends()
        with client(running.port) as stream:
            await running.record("scp", event="established")
            running.runtime.call(element.act, "W1", "power_cut", {})
            assert await stream.status() is grpc.StatusCode.UNAVAILABLE
        with client(running.port) as stream:
            assert await stream.status() is grpc.StatusCode.UNAVAILABLE
        assert len(running.found("scp", event="established")) == 1


async def test_a_server_that_stops_gracefully_ends_the_stream_by_goaway():
    with server() as (port, accept, made):
        async with dialling(Side.ELEMENT, port) as running:
            await shake_hands(running, Side.ELEMENT, await accept())
            made.stop(SECONDS)
            assert await running.record("scp", event="terminated", by_partner=True, reason="GOAWAY")


@pytest.mark.parametrize("is_slow", [False, True])
async def test_a_server_that_refuses_streams_is_not_blamed_for_failing_connections(is_slow, monkeypatch):
    monkeypatch.setattr(dialler, "SECONDS_FOR_A_REFUSAL", 0 if is_slow else SECONDS)
    may_refuse = queue.SimpleQueue()

    def refuse(context):
        if is_slow:
            may_refuse.get(timeout=SECONDS)
        context.abort(grpc.StatusCode.UNAVAILABLE, "not yet")

    with server(refuse) as (port, _, _):
        async with dialling(Side.ELEMENT, port) as running:
            for number in range(4):
                if is_slow:
                    await running.until(lambda n=number: running.found("scp", event="established")[n:])
                    may_refuse.put(True)
                await running.until(lambda n=number: running.found("scp", reason="status UNAVAILABLE")[n:])
            await running.runtime.settle()
            assert running.violations == []
            assert bool(running.found("scp", event="established")) is is_slow
            await running.until(
                lambda: [each for each in running.found("diagnostic") if '"not yet"' in each["text"]]
            )
        may_refuse.put(True)


async def test_without_a_listener_we_say_so_once_and_no_frame_shows_a_partner():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        async with dialling(Side.ELEMENT, deaf.getsockname()[1]) as running:
            (element,), frames = running.testbed.simulation.ends(), []
            element.scp.frames_in.insert(lambda onward, frame, path: frames.append(frame))
            await running.until(lambda: running.found("scp", event="not connected")[2:])
            (notice,) = running.found("diagnostic", name="cannot_connect")
            assert "link.listens: element would fit" in notice["text"]
            assert frames == []


async def test_an_endpoint_that_cannot_be_used_is_refused_with_the_way_out():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InputError, match="listens: interlocking"),
    ):
        async with listening(Side.ELEMENT, endpoint=f"127.0.0.1:{taken.getsockname()[1]}"):
            pass
    with pytest.raises(InputError, match="the port that the interlocking listens on"):
        async with dialling(Side.ELEMENT, 0):
            pass


async def test_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this host has no IPv6 on loopback")
    async with (
        listening(Side.ELEMENT, endpoint="[::1]:0") as element,
        dialling(Side.INTERLOCKING, 0, endpoint=f"http://[::1]:{element.port}") as interlocking,
    ):
        await interlocking.until(lambda: interlocking.values()["primary"] == "ESTABLISHED")
        assert element.violations == interlocking.violations == []


@pytest.mark.parametrize("rasta_id", [None, 0x60])
@pytest.mark.parametrize("names", [["W2"], ["W1", "W2"]])
async def test_a_stream_without_the_elements_id_finds_its_element(rasta_id, names):
    async with listening(Side.ELEMENT, names) as running:
        with client(running.port, rasta_id) as stream:
            stream.send(message(version_check("W2")))
            assert await stream.receive() == message(version_answer("W2"))


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ({"rasta_id": 256}, "NOT_FOUND", "The ids here are 97 (W1), 98 (W2)"),
        ({"rasta_id": None}, "INVALID_ARGUMENT", "names no element"),
        ({"rasta_id": "0x61"}, "INVALID_ARGUMENT", "no decimal number"),
        ({"path": "/sci.Rasta/Other"}, "UNIMPLEMENTED", "the method is /sci.Rasta/Stream"),
    ],
)
async def test_a_stream_for_no_element_gets_a_status_and_a_notice(options, status, words):
    async with listening(Side.INTERLOCKING, ["W1", "W2"]) as running:
        with client(running.port, **options) as stream:
            assert (await stream.status()).name == status
            assert words in stream.incoming.details()
        await running.until(lambda: [each for each in running.found("diagnostic") if words in each["text"]])


async def test_the_id_that_would_fit_is_advised_until_the_right_one_has_come():
    async with listening(Side.INTERLOCKING) as running:
        with client(running.port, 256):
            await running.record("diagnostic", name="unknown_rasta_id")
        assert "  W1: link.rasta_id: 0x100" in running.testbed.first_contact.summary()
        with client(running.port) as first:
            assert await first.receive() == message(version_check())
            with client(running.port) as second:
                assert await second.status() is grpc.StatusCode.ALREADY_EXISTS
            assert running.values()["primary_scp"] == "connected"
            assert running.testbed.first_contact.summary() == []


async def test_a_packet_above_the_limit_ends_its_stream():
    async with listening(Side.ELEMENT) as running:
        with client(running.port) as stream:
            stream.send(bytes(5000))
            assert await stream.status() is grpc.StatusCode.RESOURCE_EXHAUSTED
            assert await running.record("scp", event="terminated", reason="bad packet", by_partner=False)


MANY = [f"W{number}" for number in range(120)]


async def test_more_than_100_elements_dial_one_endpoint():
    async with ours(None, MANY) as running:
        for name in MANY:
            await running.until(lambda name=name: running.values(name).get("primary") == "ESTABLISHED")
        assert running.found("scp", event="terminated") == []


class Bare:
    """A client of bare HTTP/2. It gives no credit, and reads only when it is asked to."""

    def __init__(self, tcp):
        self.tcp, self.h2 = tcp, H2Connection()
        self.h2.initiate_connection()

    def open(self, rasta_id=None):
        stream_id = self.h2.get_next_available_stream_id()
        headers = [(":method", "POST"), (":scheme", "http"), (":path", PATH), (":authority", "localhost")]
        self.h2.send_headers(stream_id, headers + ([("rasta-id", str(rasta_id))] if rasta_id else []))
        return stream_id

    async def flush(self):
        await self.tcp.send_all(self.h2.data_to_send())

    async def until(self, kind):
        await self.flush()
        while data := await self.tcp.receive_some():
            if found := [event for event in self.h2.receive_data(data) if isinstance(event, kind)]:
                return found[0]
        raise AssertionError(f"the connection ended before {kind}")


@asynccontextmanager
async def bare(port):
    async with await trio.open_tcp_stream("127.0.0.1", port) as tcp:
        yield Bare(tcp)


async def test_more_than_100_streams_fit_one_connection_and_all_end_with_it():
    async with listening(Side.INTERLOCKING, MANY) as running:
        async with bare(running.port) as partner:
            await partner.until(events.RemoteSettingsChanged)
            for number in range(len(MANY)):
                partner.open(0x61 + number)
            await partner.flush()
            await running.record("scp", MANY[-1], event="established")
        await running.record("scp", MANY[-1], event="terminated")
        assert len(running.found("scp", reason="TCP connection closed")) == len(MANY)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "does not speak HTTP/2"),
        (b"\x16\x03\x01\x02\x00", "speaks TLS"),
        (b"\xff" + bytes(8) + b"\x7f", "link.protocol: stub would fit"),
        (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\xff\xff\4\0\0\0\0\0", "a frame is too long"),
    ],
)
async def test_another_protocol_is_named(data, words):
    async with listening(Side.ELEMENT) as running, bare(running.port) as partner:
        await partner.tcp.send_all(data)
        assert words in (await running.record("diagnostic", name="cannot_accept"))["text"]


async def test_strangers_and_a_partner_that_floods_and_never_reads_disturb_no_other_element(monkeypatch):
    monkeypatch.setattr(connection, "MOST_UNSENT_BYTES", 4096)
    async with listening(Side.ELEMENT, ["W1", "W2"]) as running, AsyncExitStack() as stack:
        (listener,) = running.runtime.transports
        stream = stack.enter_context(client(running.port))
        await running.record("scp", "W1", event="established")
        silent = [await stack.enter_async_context(bare(running.port)) for _ in range(SPARE_CONNECTIONS + 8)]
        while await silent[0].tcp.receive_some():  # The oldest is closed, which ends this loop.
            pass
        for stranger in silent[-2:]:
            for _ in range(SPARE_CALLS):
                stranger.open()
            await stranger.flush()
        await running.until(lambda: listener.junk["no_rasta_id"] >= SPARE_CALLS - 2)
        flooder = await stack.enter_async_context(bare(running.port))
        flooder.h2.update_settings({4: 0})  # An initial window of 0, so that nothing can be sent to it.
        stream_id = flooder.open(0x62)
        for _ in range(500):
            flooder.h2.send_data(stream_id, packet(version_check("W2")))
        await flooder.flush()
        await running.record("scp", "W2", event="terminated", reason="partner does not read")
        stream.send(message(version_check()))
        assert await stream.receive() == message(version_answer())
        assert running.found("scp", "W1", event="terminated") == []


async def test_credit_comes_back_so_that_a_stream_outlasts_its_first_window():
    async with listening(Side.ELEMENT) as running:
        with client(running.port) as stream:
            for _ in range(40):
                stream.send(message(version_check()) + b"\x12\xa0\x1f" + bytes(4000))
            stream.send(None)
            await running.record("scp", event="terminated", reason="half-closed")
        assert len(running.found("telegram", name="Cd_PDI_Version_Check")) == 40


def quick_station():
    link = {"protocol": "grpc", "endpoint": "127.0.0.1:0", "retry_pause": "100ms"}
    return {"link": link, "elements": {"W1": {"type": "point", "boot_time": "1ms"}}}


def test_a_program_that_the_user_starts_need_dial_only_once():
    scenario = scenario_of(
        quick_station(), [{"expect": {"from": "W1", "telegram": "Msg_PDI_Version_Check", "within": "30s"}}]
    )
    with ExitStack() as stack:

        def dial(waiting_line):
            stream = stack.enter_context(client(int(waiting_line.rpartition(":")[2])))
            stream.send(message(version_answer()))

        driver = stack.enter_context(ProgramDriver(Side.ELEMENT, tell=dial))
        assert driver.play(driver.prepare(scenario)).failure is None


def test_a_live_run_with_a_cut_replays(tmp_path):
    up, down = (
        {"expect": {"element": "W1", "primary": state, "within": "30s"}}
        for state in ("ESTABLISHED", "REQUESTED_NO_SCP")
    )
    site = {"link": "W1", "kind": "partition"}
    steps = [up, {"fault": site}, down, {"lift": site}, up]
    scenario = write_yaml(tmp_path / "cut.yaml", {"station": quick_station(), "steps": steps})
    assert efes_sim("run", scenario, "--live", "--frames", "--trace", tmp_path / "trace").returncode == 0
    assert packet(version_check()).hex() in (tmp_path / "trace").read_text()
    assert efes_sim("replay", tmp_path / "trace").returncode == 0
