import json
import re
from contextlib import asynccontextmanager
from urllib.parse import quote

import h2.connection
import h2.events
import httpx
import pytest
import trio
from jsonschema import validate

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.control.web import events
from efes_sim.control.web.access import Access
from efes_sim.control.web.app import build_app
from efes_sim.control.web.openapi import description
from efes_sim.control.web.server import serving
from efes_sim.elements.registry import BUILT_IN
from tests.helpers import live_testbed, quick_station

ESTABLISHED = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
POWER_OFF = {"do": {"element": "W1", "action": "power_off"}}
ODD_IDS = ["a/b", '<b>&"x', "Wö", "5% ?#", "/x/", "W1/machines"]


@asynccontextmanager
async def api(sides=BOTH_SIDES, **elements):
    station = quick_station()
    station["elements"] |= elements
    testbed, access = live_testbed(station, sides), Access.read("0")
    with trio.fail_after(60):
        async with testbed.live() as runtime:
            app = build_app(runtime, access)
            async with (
                serving(app, access) as url,
                httpx.AsyncClient(base_url=f"{url}/api/v1", timeout=None, trust_env=False) as client,
            ):
                client.simulation, client.app = testbed.simulation, app
                runtime.call(testbed.start)
                await runtime.settle()
                yield client


async def get(client, path):
    return (await client.get(path)).raise_for_status().json()


async def until(condition):
    while not condition():  # noqa: ASYNC110
        await trio.sleep(0.01)


def named(items):
    return {item["name"]: item for item in items}


async def test_steps_throw_a_point():
    move = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}
    arrived = {"expect": {"element": "W1", "picture": {"position": "left"}}}
    async with api() as client:
        assert (await client.post("steps", json=[ESTABLISHED, move, arrived])).json()["passed"]
        (point,) = await get(client, "elements")
    expected = {"id": "W1", "type": "point", "est": "OPERATIONAL", "pdi": "ESTABLISHED", "position": "left"}
    assert expected.items() <= point.items()


async def test_a_failed_expectation_is_409_and_ends_the_steps():
    missed = {"expect": {"element": "W1", "position": "left", "within": "20ms"}}
    async with api() as client:
        response = await client.post("steps", json=[ESTABLISHED, missed, POWER_OFF])
        assert (await get(client, "elements/W1"))["est"] == "OPERATIONAL"
    assert (response.status_code, response.json()["step"]) == (409, 1)
    assert "position is right" in response.json()["instead"]


async def test_a_step_for_all_elements_works_in_real_time_and_its_failure_names_the_variables():
    connected = {"expect": {"element": "all", "primary": "ESTABLISHED"}}
    missed = {"expect": {"element": "all", "position": {"not": "right"}, "within": "20ms"}}
    async with api() as client:
        response = await client.post("steps", json=[connected, missed])
    assert (response.status_code, response.json()["step"]) == (409, 1)
    (variable,) = response.json()["variables"]
    assert "W1" in variable
    assert "position is right" in variable


@pytest.mark.parametrize(
    ("body", "status", "text"),
    [
        ("", 422, "not valid JSON"),
        (b"\xff\xff\xff", 422, "not valid JSON"),
        ('{"wait": 1}', 422, "not a list"),
        ('[{"wait": 1, "wait": 2}]', 422, "twice"),
        ('[{"wait": NaN}]', 422, "duration"),
        ('[{"wait": null}]', 422, "steps: [0]"),
        ('[{"do": {"element": "\\ud800"}}]', 422, "no element"),
        ('[{"do": {"element": "W1", "action": "obstrukt"}}]', 422, 'Did you mean "obstruct"'),
        pytest.param("[" * 100_000, 422, "64", id="deep"),
        pytest.param("[]".ljust(2**20 + 1), 413, "1 MiB", id="large"),
    ],
)
async def test_a_bad_body_is_explained(body, status, text):
    async with api() as client:
        response = await client.post("steps", content=body)
    assert response.status_code == status
    assert text in response.json()["error"]


async def test_nothing_runs_if_a_step_needs_an_outside_side():
    async with api([Side.ELEMENT]) as client:
        response = await client.post("steps", json=[POWER_OFF, ESTABLISHED])
        assert (await get(client, "elements/W1"))["est"] != "NO_OPERATING_VOLTAGE"
        vocabulary = await get(client, "vocabulary/W1")
    assert (response.status_code, response.json()["problems"][0]["path"]) == (422, [1, "expect"])
    assert {action["side"] for action in vocabulary["actions"]} == {"element"}
    assert "interlocking_restart" not in named(vocabulary["faults"])


async def test_requests_run_side_by_side_and_end_with_their_client():
    async def wait_for_power_off(*then):
        off = {"expect": {"element": "W1", "est": "NO_OPERATING_VOLTAGE", "within": "1min"}}
        statuses.append((await client.post("steps", json=[off, *then])).status_code)

    statuses = []
    async with api() as client:
        standing = len(client.simulation.trace._listeners)
        listeners = lambda: len(client.simulation.trace._listeners) - standing  # noqa: E731
        async with trio.open_nursery() as staying:
            staying.start_soon(wait_for_power_off)
            async with trio.open_nursery() as leaving:
                leaving.start_soon(wait_for_power_off, {"do": {"element": "W1", "action": "power_on"}})
                await until(lambda: listeners() == 2)
                leaving.cancel_scope.cancel()
            await until(lambda: listeners() == 1)
            await client.post("steps", json=[POWER_OFF])
        assert (await get(client, "elements/W1"))["est"] == "NO_OPERATING_VOLTAGE"
    assert statuses == [200]


async def test_odd_ids_and_parts_work_in_urls():
    elements = {name: {"type": "point"} for name in ODD_IDS}
    async with api(TDS={"type": "train_detection", "sections": ["T/1"]}, **elements) as client:
        for name in [*ODD_IDS, "T/1"]:
            path = quote(name, safe="")
            assert (await get(client, f"elements/{path}"))["id"] == name
            assert (await get(client, f"vocabulary/{path}"))["id"] == name
            assert len(await get(client, f"machines/{path}")) >= 3
        assert {"part_of", "occupancy"} <= (await get(client, "elements/T/1")).keys()
        unknown = await client.get("elements/w1")
    assert unknown.status_code == 404
    assert '"W1"' in unknown.json()["error"]


async def test_the_vocabulary_gives_types_choices_and_defaults():
    async with api() as client:
        vocabulary = await get(client, "vocabulary/W1")
    direction = named(named(vocabulary["actions"])["obstruct"]["parameters"])["direction"]
    assert (set(direction["choices"]), direction["default"]) == ({"left", "right", "both"}, "both")
    assert named(vocabulary["actions"])["disable"]["key"] == "primary"
    assert [named(vocabulary["actions"])[name]["generic"] for name in ("obstruct", "reset")] == [False, True]
    delay = named(named(vocabulary["faults"])["delay"]["parameters"])
    assert (delay["delay"]["type"], delay["delay"]["default"]) == ("duration", "50ms")
    assert (delay["count"]["type"], delay["count"]["minimum"]) == ("integer", 1)
    assert delay["probability"]["type"] == "probability"
    (target,) = named(vocabulary["telegrams"])["Cd_Move_Point"]["fields"]
    assert (set(target["choices"]), target["required"]) == ({"left", "right"}, True)


async def test_machines_show_their_nesting_and_present_state():
    async with api() as client:
        await client.post("steps", json=[ESTABLISHED])
        machines = named(await get(client, "machines/W1"))
    assert (machines["est"]["state"], machines["primary"]["side"]) == ("OPERATIONAL", "interlocking")
    assert named(machines["est"]["states"])["WAITING_FOR_PDI"]["parent"] == "INITIALISING"
    assert "Eu.Gen.4190" in [row["requirement"] for row in machines["est"]["rows"]]


def check(value, schema, schemas):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        schema = schemas[name]
        assert set(schema["required"]) <= value.keys()
        assert name == "Element" or value.keys() <= schema["properties"].keys()
    assert value in schema.get("enum", [value])
    for key in schema.get("properties", {}).keys() & (value if isinstance(value, dict) else ()):
        check(value[key], schema["properties"][key], schemas)
    for item in value if "items" in schema else ():
        check(item, schema["items"], schemas)


@pytest.mark.parametrize("baseline", [3, 4])
async def test_every_route_is_described_and_answers_so_for_every_kind(baseline):
    kinds = [kind for kind in BUILT_IN if kind != "adjacent"]
    elements = {f"E{number}": {"type": kind, "baseline": baseline} for number, kind in enumerate(kinds)}
    async with api(**elements) as client:
        described = await get(client, "openapi.json")
        routes = {route.path_format for route in client.app.routes if route.path.startswith("/api")}
        assert routes == described["paths"].keys()
        for path, item in described["paths"].items():
            content = item.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
            # test_railway.py has a station with a layout for these.
            needs_layout = path.endswith(("/diagram", "/scene"))
            for name in elements if "application/json" in content and not needs_layout else ():
                answer = await get(client, path.removeprefix("/api/v1/").format(id=name))
                check(answer, content["application/json"]["schema"], described["components"]["schemas"])


async def test_events_follow_one_element():
    async with api(W2={"type": "point"}) as client, client.stream("GET", "events?element=W1") as stream:
        await client.post("steps", json=[{"do": {"element": "W2", "action": "reset"}}, POWER_OFF])
        lines, records = stream.aiter_lines(), []
        while not records or records[-1]["kind"] != "action":
            if (line := await anext(lines)).startswith("data: "):
                records.append(json.loads(line.removeprefix("data: ")))
    assert stream.headers["content-type"].startswith("text/event-stream")
    assert ({record["element"] for record in records}, records[-1]["action"]) == ({"W1"}, "power_off")


async def test_a_listener_that_does_not_read_is_dropped(monkeypatch):
    monkeypatch.setattr(events, "MAX_BACKLOG", 50)
    async with api() as client, client.stream("GET", "events") as stream:
        trace = client.simulation.trace
        with_stream = len(trace._listeners)
        while len(trace._listeners) == with_stream:
            trace.record(None, "note", {"text": "x" * 100_000})
            await trio.sleep(0.001)
        assert (await client.post("steps", json=[{"wait": 0}])).status_code == 200
        with pytest.raises(httpx.TransportError):
            await stream.aread()


async def test_an_element_with_an_mdm_shows_its_smi_and_the_mdm_s_actions():
    async with api(W2={"type": "point", "mdm_used": True}) as client:
        assert "smi" in named(await get(client, "machines/W2"))
        assert "mdm" in {action["key"] for action in (await get(client, "vocabulary/W2"))["actions"]}


async def test_the_display_and_the_sdi_are_served():
    unplug = {"do": {"element": "W1", "action": "unplug", "port": "eth2"}}
    async with api(W2={"type": "point"}) as client:
        await client.post("steps", json=[ESTABLISHED, unplug])
        (point,) = await get(client, "elements?element=W1")
        status = named(await get(client, "diagnostics/W1"))["OpStatus"]
    assert point["display"] == {"operation_state": "operational", "eth1": "up", "eth2": "down"}
    assert (status["value"], status["requirement"]) == ("Operational", "Eu.Gen.140")


async def test_the_train_is_in_the_vocabulary():
    async with api(TDS={"type": "train_detection", "sections": ["T1", "T2"]}) as client:
        train = named((await get(client, "vocabulary/TDS"))["actions"])["train"]
        assert "train" not in named((await get(client, "vocabulary/W1"))["actions"])
    parameters = named(train["parameters"])
    assert (parameters["sections"]["choices"], parameters["axle_gap"]["default"]) == (["T1", "T2"], "200ms")


@pytest.mark.parametrize(
    "start",
    [
        b"Content-Length: 1048577\r\n\r\n",
        b"Transfer-Encoding: chunked\r\n\r\n100001\r\n" + b" " * 0x100001 + b"\r\n",
    ],
    ids=["declared", "chunked"],
)
async def test_a_large_body_is_refused_before_its_end(start):
    async with api() as client, await trio.open_tcp_stream("127.0.0.1", client.base_url.port) as stream:
        await stream.send_all(b"POST /api/v1/steps HTTP/1.1\r\nHost: localhost\r\n" + start)
        assert (await stream.receive_some()).startswith(b"HTTP/1.1 413")


async def test_a_body_may_be_as_large_as_the_limit():
    async with api() as client:
        assert (await client.post("steps", content='[{"wait": 0}]'.ljust(2**20))).status_code == 200


async def test_a_late_listener_gets_the_latest_records_and_the_findings_before_them(monkeypatch):
    monkeypatch.setattr(events, "MAX_RECORDS", 3)
    async with api(W2={"type": "point", "powered": False}) as client:
        trace, texts = client.simulation.trace, []
        for kind, text in zip(["note", "finding", "note", "finding", "frame", "note"], "abcdef", strict=True):
            trace.record("W2", kind, {"text": text, "requirement": "ALL.02"})
        monkeypatch.setattr(events, "MAX_RECORDS", 1000)
        async with client.stream("GET", "events?past=true&element=W2") as stream:
            trace.record("W2", "note", {"text": "g"})
            lines = stream.aiter_lines()
            while "g" not in texts:
                texts += re.findall('"text":"(.)"', await anext(lines))
        assert (await client.get("events?past=maybe")).status_code == 400
    assert "".join(texts) == "bcdfg"


async def test_a_train_can_run_over_an_element_that_is_its_own_section():
    async with api(T1={"type": "train_detection"}) as client:
        train = named((await get(client, "vocabulary/T1"))["actions"])["train"]
    assert named(train["parameters"])["sections"]["choices"] == ["T1"]


@pytest.mark.parametrize("step", [{"recover": "all"}, {"lift": "all"}, {"wait": 1}, ESTABLISHED])
def test_the_description_allows_every_form_of_a_step(step):
    validate(step, description()["components"]["schemas"]["Step"])


async def first_event(client, query, kind):
    async with client.stream("GET", f"events?past=true&{query}") as stream:
        async for line in stream.aiter_lines():
            if f'"kind":"{kind}"' in line:
                return json.loads(line.removeprefix("data: "))
    return None


async def test_a_violation_is_kept_for_a_late_listener_and_described_on_request(monkeypatch):
    monkeypatch.setattr(events, "MAX_RECORDS", 0)
    data = {"code": "safe_state", "cause": None, "expected": "this", "instead": "that"}
    async with api() as client:
        client.simulation.trace.record("W1", "violation", data)
        plain = await first_event(client, "", "violation")
        described = await first_event(client, "describe=true", "violation")
        assert (await client.get("events?describe=maybe")).status_code == 400
    validate(described, description() | {"$ref": "#/components/schemas/Record"})
    assert described.pop("description")["caption"] == "Violation: expected this, but that"
    assert described == plain


async def test_one_http_2_connection_answers_over_1000_requests_and_keeps_its_event_stream():
    connection, bodies, ended = h2.connection.H2Connection(), {}, set()

    def request(path, step=None):
        number = connection.get_next_available_stream_id()
        headers = {":method": "POST" if step else "GET", ":scheme": "http", ":authority": "localhost"}
        headers |= {":path": f"/api/v1/{path}", "content-type": "application/json"}
        connection.send_headers(number, list(headers.items()))
        connection.send_data(number, json.dumps([step]).encode() if step else b"", end_stream=True)
        bodies[number] = b""
        return number

    async def exchange_until(condition):
        while not condition():
            await stream.send_all(connection.data_to_send())
            data = await stream.receive_some()
            assert data
            for event in connection.receive_data(data):
                assert not isinstance(event, h2.events.ConnectionTerminated)
                if isinstance(event, h2.events.DataReceived):
                    bodies[event.stream_id] += event.data
                    connection.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
                elif isinstance(event, h2.events.StreamEnded):
                    ended.add(event.stream_id)

    async with api() as client, await trio.open_tcp_stream("127.0.0.1", client.base_url.port) as stream:
        connection.initiate_connection()
        event_stream = request("events")
        for _ in range(21):
            numbers = {request("elements") for _ in range(50)}
            await exchange_until(lambda numbers=numbers: numbers <= ended)
            assert all(json.loads(bodies[number])[0]["id"] == "W1" for number in numbers)
        request("steps", POWER_OFF)
        await exchange_until(lambda: b"power_off" in bodies[event_stream])
