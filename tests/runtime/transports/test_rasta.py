import socket
from contextlib import asynccontextmanager, suppress

import pytest
import trio

from efes_protocol.scp.rasta import Rasta, decode
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import Sockets
from efes_sim.runtime.transports.rasta_tcp import Stream
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.testbed import LIVE
from tests.helpers import efes_sim, live_testbed, running, scenario_of, serving, write_yaml

POINT = {"type": "point", "boot_time": "0s", "travel_time": "50ms"}
FREE = {"element_addresses": [0, 0], "interlocking_addresses": [0, 0]}
ESTABLISHED = ("primary", "-> ESTABLISHED")
over_both = pytest.mark.parametrize("transport", ["udp", "tcp"])


def station(names=("W1",), **link):
    link = {"protocol": "rasta", "retry_pause": "50ms", **FREE, **link}
    return {"link": link, "elements": dict.fromkeys(names, POINT)}


def addresses_of(server):
    return [each.split("://")[1] for each in server.endpoint.split(", ")]


@asynccontextmanager
async def serving_here(data):
    simulation = (testbed := live_testbed(data, [Side.ELEMENT], Sockets())).simulation
    recorder, records = trio.open_memory_channel(10_000)
    simulation.trace.listen(recorder.send_nowait)
    simulation.trace.with_rasta_frames = True
    with trio.fail_after(30):
        async with testbed.live() as runtime:
            runtime.call(simulation.start)
            yield runtime.transports[0].bound, records


async def first_of(records, kind):
    while (record := await records.receive()).kind != kind:
        pass
    return record.data


def connection_request(own_id=0x60, partner_id=0x61):
    return Rasta(own_id, partner_id).open(0)[0].frame


@pytest.mark.requirement(4, "Eu.SCI.39,147")
@over_both
async def test_many_elements_in_both_roles_share_ports_beside_a_stub(transport):
    data = station(["W1", "W2"], transport=transport)
    data["elements"] |= {
        "W3": POINT | {"link": {"rasta_id": 3}},
        "W4": POINT | {"link": {"protocol": "stub"}},
    }
    steps = []
    for name in data["elements"]:
        steps += [
            {"expect": {"element": name, "primary": "ESTABLISHED"}},
            {"send": {"to": name, "telegram": "Cd_Move_Point", "target": "left"}},
            {"expect": {"element": name, "picture": {"position": "left"}}},
        ]
    scenario = scenario_of(data, steps)
    outcome = await ScenarioRun(scenario, LIVE).play_live()
    assert outcome.passed, str(outcome.failure)


@over_both
def test_the_interlocking_finds_a_restarted_server_and_says_goodbye(tmp_path, transport):
    with serving(write_yaml(tmp_path / "free.yaml", station(transport=transport))) as server:
        fixed = station(transport=transport, element_addresses=addresses_of(server))
        path = write_yaml(tmp_path / "s.yaml", fixed)
        second = efes_sim("serve", path)
        (complaint,) = second.stderr.splitlines()
        assert second.returncode == 2
        assert f"{addresses_of(server)[0]}: address already in use" in complaint
        with running("interlocking", path) as interlocking:
            interlocking.wait_for(*ESTABLISHED)
            server.process.kill()
            server.wait()
            with serving(path) as restarted:
                interlocking.wait_for(*ESTABLISHED)
                interlocking.process.terminate()
                restarted.wait_for("terminated: user request")


@pytest.mark.parametrize(
    ("names", "words"),
    [(["W1"], "for RaSTA id 112 (0x70), not 97 (0x61)"), (["W1", "W2"], "0x60 to 0x62 (W2)")],
)
async def test_a_wrong_rasta_id_is_named_and_traced(names, words):
    frame = connection_request(partner_id=0x70)
    async with serving_here(station(names)) as (address, records):
        with socket.socket(type=socket.SOCK_DGRAM) as client:
            client.sendto(frame, address)
        assert await first_of(records, "frame") == {"side": "interlocking", "channel": 1, "hex": frame.hex()}
        assert words in (await first_of(records, "discard"))["hint"]


async def test_our_own_frame_is_not_traced_again_when_it_arrives_with_a_damaged_id():
    simulation = (testbed := live_testbed(station(), attachment=Sockets())).simulation
    recorder, records = trio.open_memory_channel(10_000)
    simulation.trace.listen(recorder.send_nowait)
    simulation.trace.with_rasta_frames = True
    damaged, traced = connection_request(partner_id=0x71), []
    with trio.fail_after(30):
        async with testbed.live() as runtime:
            frames = simulation.connections["W1"].frames_from(Side.INTERLOCKING)
            runtime.call(frames.carry, damaged, 0)
            while (record := await records.receive()).kind != "discard":
                traced.append(record.data.get("hex"))
    assert damaged.hex() not in traced


async def test_frames_from_another_address_than_ours_go_to_are_named():
    with socket.socket(type=socket.SOCK_DGRAM) as configured, socket.socket(type=socket.SOCK_DGRAM) as client:
        configured.bind(("127.0.0.1", 0))
        data = station(element_addresses=[0], interlocking_addresses=[configured.getsockname()[1]])
        async with serving_here(data) as (address, records):
            client.sendto(connection_request(), address)
            assert "link.interlocking_addresses" in (await first_of(records, "diagnostic"))["text"]


async def test_tcp_junk_costs_only_its_own_connection_and_a_frame_may_come_bytewise():
    async with serving_here(station(transport="tcp")) as (address, _):
        async with await trio.open_tcp_stream(*address) as junk:
            await junk.send_all(bytes(40))
            assert await junk.receive_some() == b""
        async with await trio.open_tcp_stream(*address) as client:
            for byte in connection_request():
                await client.send_all(bytes([byte]))
            answer = await client.receive_some(58)
    assert decode(answer, Rasta(1, 2).settings.codes).pdu.type.label == "ConnResp"


async def test_a_partner_that_does_not_read_loses_whole_frames_and_blocks_nothing():
    frame, count = (1000).to_bytes(2, "little") + b"x" * 998, 20_000
    with socket.create_server(("127.0.0.1", 0)) as listener:
        stream = Stream(socket.create_connection(listener.getsockname()))
        partner = trio.SocketStream(trio.socket.from_stdlib_socket(listener.accept()[0]))
    for _ in range(count):
        stream.send(frame)
    received = bytearray()
    with trio.fail_after(30):
        async with partner, trio.open_nursery() as nursery:
            nursery.start_soon(stream.run, print, trio.lowlevel.checkpoint)
            while not received.endswith(b"end"):
                received += await partner.receive_some()
                stream.send(b"end")
            stream.hang_up()
    stream.close()
    frames, rest = divmod(len(received.replace(b"end", b"")), len(frame))
    assert 0 < frames < count
    assert rest == 0
    assert received.count(frame) == frames


@pytest.fixture
def dialling(tmp_path):
    """A listener, and a station whose interlocking dials it from a fixed port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_server(("127.0.0.1", 0)) as free:
            source = free.getsockname()
        listener.settimeout(60)
        addresses = {"element_addresses": [listener.getsockname()[1]], "interlocking_addresses": [source[1]]}
        yield listener, source, write_yaml(tmp_path / "s.yaml", station(transport="tcp", **addresses))


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_client_leaves_its_fixed_port_free_for_its_next_start(dialling, ending):
    listener, source, path = dialling
    with running("interlocking", path) as interlocking:
        connection, origin = listener.accept()
        with connection:
            assert origin == source
            assert connection.recv(1000)
            getattr(interlocking.process, ending)()
            interlocking.wait()
            with suppress(ConnectionResetError):
                while connection.recv(1000):
                    pass
    with socket.socket() as again:
        again.bind(source)  # Without SO_REUSEADDR, this fails during TIME_WAIT.


def test_a_pair_of_ports_that_is_taken_is_named_as_the_cause(dialling):
    listener, source, path = dialling
    with socket.socket() as other:
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        other.bind(source)
        other.connect(listener.getsockname())
        done = efes_sim("conform", "element", path, "--connect-time", "2s")
    assert done.returncode == 2
    assert f"our address 127.0.0.1:{source[1]} is in use" in done.stderr
    assert "use port 0 in link.interlocking_addresses" in done.stderr
    assert "Compare its settings" not in done.stderr
