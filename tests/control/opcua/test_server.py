"""The server, as a plain asyncua client meets it."""

import asyncio
import functools
import hashlib
import signal
from pathlib import Path

import pytest

from efes_sim.version import VERSION
from tests.control.opcua.served import point, served, station
from tests.helpers import efes_sim, write_yaml

asyncua = pytest.importorskip("asyncua")
ua = asyncua.ua

MD5_OF_ABC = bytes.fromhex("900150983cd24fb0d6963f7d28e17f72")  # RFC 1321
KINDS = ("light_signal", "level_crossing")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    elements = {name: point() for name in ("Wrong", "Large", "Shared", "Other", "Watched", "Own")}
    elements |= {"Old": point(baseline=3), "Dark": point(powered=False), "A/B": {"type": "point"}}
    elements |= {"New": point(release=4, technical_id="DE01P1")}
    elements |= {kind: {"type": kind} for kind in KINDS}
    with served(tmp_path_factory.mktemp("opcua"), elements, built_in_mdm="Own") as server:
        server.wait_for("Old", "-> CHECKING_UP_TO_DATENESS")
        yield server


def on_asyncio(test):
    async def bounded(fixtures):
        async with asyncio.timeout(120):
            await test(**fixtures)

    def run(**fixtures):
        asyncio.run(bounded(fixtures))

    functools.update_wrapper(run, test)
    return run


class Session(asyncua.Client):
    def __init__(self, server):
        super().__init__(server.url, timeout=60, watchdog_intervall=60)

    def at(self, path):
        return self.get_node(ua.NodeId(path, 3))

    async def call(self, path, *arguments):
        return await self.at(path.rpartition("/")[0]).call_method(self.at(path).nodeid, *arguments)

    async def get(self, path):
        return await self.at(path).read_value()

    async def until(self, path, value):
        while await self.get(path) != value:  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def byte(value):
    return ua.Variant(value, ua.VariantType.Byte)


def handle(value):
    return ua.Variant(value, ua.VariantType.UInt32)


async def refusal(request):
    with pytest.raises(ua.UaStatusCodeError) as caught:
        await request
    return type(caught.value).__name__


@on_asyncio
async def test_official_names_and_numbers_lie_in_the_eulynx_namespace(server):
    async with Session(server) as client:
        assert (await client.get_namespace_array())[2] == "http://twin.eulynx.eu/generic"
        element = await client.nodes.objects.get_child("2:ProductGroupSet/2:PointProductGroupSet/3:Old")
        position = await element.get_child("2:Position")
        assert await element.read_type_definition() == ua.NodeId(1095, 2)
        assert (await position.read_data_type(), await position.read_value()) == (ua.NodeId(3084, 2), 2)
        assert await client.get("A%2FB/SubsystemIdentification") == "A/B"
        ours = await element.get_child("2:SMI/3:DataUpToDate")
        assert "not by EULYNX" in (await ours.read_description()).Text
        assert await refusal(client.get("Dark/Position")) == "BadNoCommunication"


@on_asyncio
async def test_wrong_requests_get_their_code_and_change_nothing(server):
    item, file = "Wrong/SMI/safety_data", "Wrong/SMI/safety_data/PreloadFile"
    async with Session(server) as client:
        call = client.call
        assert await refusal(call(f"{file}/Open", byte(6))) == "BadNotConnected"
        assert await refusal(call("Dark/SMI/RegistrationsReady")) == "BadNotConnected"
        assert await refusal(call("Own/SMI/RegistrationsReady")) == "BadUserAccessDenied"
        await call("Wrong/SMI/RegistrationsReady")
        for code, path, *arguments in [
            ("BadInvalidState", "Wrong/SMI/RegistrationsReady"),
            ("BadInvalidState", f"{item}/Activate"),
            ("BadInvalidState", "Wrong/SMI/MDMRequestReset"),
            ("BadTooManyArguments", "Wrong/SMI/MaintainingFinished", 1),
            ("BadArgumentsMissing", f"{file}/Open"),
            ("BadInvalidArgument", f"{file}/Open", "6"),
            ("BadInvalidArgument", f"{file}/Open", byte([6])),
            ("BadInvalidArgument", f"{file}/Open", byte(10)),
            ("BadNotReadable", f"{file}/Open", byte(1)),
            ("BadInvalidArgument", f"{file}/Close", handle(1)),
        ]:
            assert await refusal(call(path, *arguments)) == code, path
            assert await client.get("Wrong/SMI/State") == "MDM_INTERACTION_FOR_ITEM_i"
        foreign = client.at("Other/SMI").call_method(client.at("Wrong/SMI/Disconnect").nodeid)
        assert await refusal(foreign) == "BadMethodInvalid"

        number = await client.at(file).call_method(ua.NodeId(11580), byte(6))  # FileType's own Open
        await client.at(f"{item}/ChecksumValue").write_value(MD5_OF_ABC)
        for code, name, value in [
            ("BadTypeMismatch", "ChecksumValue", "text"),
            ("BadInvalidArgument", "ChecksumValue", b"short"),
            ("BadInvalidArgument", "IsSafetyRelevant", False),
            ("BadNotWritable", "CurrentVersion", "forged"),
        ]:
            assert await refusal(client.at(f"{item}/{name}").write_value(value)) == code
        assert await refusal(call(f"{file}/Write", handle(number + 1), b"x")) == "BadInvalidArgument"
        assert await client.get(f"{item}/ChecksumValue") == MD5_OF_ABC
        await call(f"{file}/Write", handle(number), b"abc")
        await call(f"{file}/Close", handle(number))
        assert await client.get(f"{item}/ActivationState") == 2  # ReadyForActivation
        assert await refusal(call(f"{file}/Write", handle(number), b"x")) == "BadInvalidArgument"


@on_asyncio
async def test_baseline_3_refuses_a_wrong_announcement(server):
    async with Session(server) as client:
        await client.call("Old/SMI/RegistrationsReady")
        for arguments in [("", b"", "", b""), ("name", b"short", "", b""), ("", MD5_OF_ABC, "", b"")]:
            assert await refusal(client.call("Old/SMI/DataNotUpToDate", *arguments)) == "BadInvalidArgument"
        assert await refusal(client.call("Old/SMI/Data", "safety_data", b"abc")) == "BadInvalidState"
        assert await client.get("Old/SMI/State") == "CHECKING_UP_TO_DATENESS"


@on_asyncio
async def test_a_byte_beyond_the_limit_is_refused_and_not_kept(server):
    item, piece, digest = "Large/SMI/other_data", bytes(2**20), hashlib.md5()
    async with Session(server) as client:
        await client.call("Large/SMI/RegistrationsReady")
        number = handle(await client.call(f"{item}/PreloadFile/Open", byte(2)))
        for _ in range(256):
            await client.call(f"{item}/PreloadFile/Write", number, piece)
            digest.update(piece)
        assert await refusal(client.call(f"{item}/PreloadFile/Write", number, b"x")) == "BadOutOfRange"
        await client.call(f"{item}/PreloadFile/Close", number)
        assert await client.get(f"{item}/PreloadedVersion") == digest.hexdigest()


@on_asyncio
async def test_the_connection_is_per_element_and_ends_with_its_session(server):
    first = Session(server)
    await first.connect()
    await first.create_subscription(100, None)  # With one, asyncua would keep the session.
    await first.call("Shared/SMI/RegistrationsReady")
    await first.call("Shared/SMI/firmware/PreloadFile/Open", byte(6))
    async with Session(server) as second:
        for method in ("RegistrationsReady", "AbortUpdateProcess", "Disconnect"):
            assert await refusal(second.call(f"Shared/SMI/{method}")) == "BadLocked"
        await second.call("Other/SMI/RegistrationsReady")
        first.disconnect_socket()
        await second.until("Shared/SMI/State", "NO_SMI_CONNECTION")
        assert await second.get("Shared/SMI/firmware/PreloadState") == 4  # PreloadingAborted, by E23.4
        assert await second.get("Other/SMI/Connection") == "connected"
        await second.call("Shared/SMI/RegistrationsReady")


@on_asyncio
async def test_a_subscription_sees_each_state_of_an_activation(server):
    item, seen = "Watched/SMI/other_data", asyncio.Queue()

    class Handler:
        def datachange_notification(self, node, value, data):
            seen.put_nowait(value)

    async with Session(server) as client:
        subscription = await client.create_subscription(20, Handler())
        await subscription.subscribe_data_change(client.at(f"{item}/ActivationState"), queuesize=100)
        await client.call("Watched/SMI/RegistrationsReady")
        assert await client.get("Watched/SMI/UpdateIniStateChanged") == 1
        number = await client.call(f"{item}/PreloadFile/Open", byte(6))
        await client.call(f"{item}/PreloadFile/Close", handle(number))
        await client.call(f"{item}/Activate")
        assert [await seen.get() for _ in range(4)] == [1, 2, 3, 1]  # Eu.Gen-SMI.98, 86, 88


@on_asyncio
async def test_nobody_is_an_administrator(server):
    admin = Session(server)
    admin.set_user("admin")
    assert await refusal(admin.connect()) == "BadIdentityTokenRejected"
    async with Session(server) as client:
        assert await refusal(client.nodes.objects.add_folder(3, "mine")) == "BadUserAccessDenied"


def test_an_endpoint_in_use_is_one_line(server, tmp_path):
    second = efes_sim("serve", write_yaml(tmp_path / "s.yaml", station({"W1": point()}, endpoint=server.url)))
    assert (second.returncode, second.stdout) == (2, "")
    (line,) = second.stderr.splitlines()
    assert f"{server.url}: address already in use" in line


@on_asyncio
async def test_every_kind_is_served_and_sigterm_ends_it_with_a_client_connected(tmp_path):
    from ruamel.yaml import YAML

    loop = YAML(typ="safe").load(Path(__file__).parents[3] / "scenarios/passing_loop/station.yaml")
    with served(tmp_path, loop["elements"], "--with-interlocking") as server:
        client = Session(server)
        await client.connect()
        for name in loop["elements"]:
            await client.until(f"{name}/OperationStatus", 6)  # Operational
        server.process.send_signal(signal.SIGTERM)
        assert server.wait() == 0
    assert server.lines[-1].startswith("stopped")


@pytest.mark.parametrize(
    ("hello", "least", "most"),
    [
        ({}, 2**24, 2**24),
        ({"max_messagesize": 300_000}, 300_000, 300_000),
        ({"max_chunkcount": 4}, 260_000, 4 * 65_535),
    ],
)
@on_asyncio
async def test_a_session_announces_the_largest_request_that_is_taken(server, hello, least, most):
    client = Session(server)
    vars(client).update(hello)
    await client.connect_socket()
    await client.send_hello()
    await client.open_secure_channel()
    announced = (await client.create_session()).MaxRequestMessageSize
    await client.activate_session()
    assert least <= announced <= most
    position = client.at("Old/Position")
    assert await refusal(position.write_value(bytes(announced - 200))) == "BadNotWritable"
    await client.disconnect()


@on_asyncio
async def test_the_build_info_names_efes_sim(server):
    async with Session(server) as client:
        info = (await client.get_node(ua.ObjectIds.Server_ServerStatus).read_value()).BuildInfo
        name = await client.get_node(ua.ObjectIds.Server_ServerStatus_BuildInfo_ProductName).read_value()
    assert (info.ProductUri, info.ManufacturerName, name) == ("urn:efes-sim", "efes-sim", "efes-sim")
    assert info.SoftwareVersion == VERSION


@on_asyncio
async def test_in_release_4_the_technical_identifier_leads_to_the_smi(server):
    """Eu.DK.548."""
    async with Session(server) as session:
        (smi,) = await (await session.nodes.objects.get_child("3:DE01P1")).get_children()
        assert smi.nodeid == session.at("New/SMI").nodeid
