"""Nothing here listens: the app is called directly."""

import httpx
import pytest

from efes_sim.base.files import InputError
from efes_sim.control.web.access import Access
from efes_sim.control.web.app import build_app
from efes_sim.runtime.attachment import InMemory
from tests.helpers import live_testbed, quick_station


@pytest.mark.parametrize("address", ["80", ":80", "localhost:80", "http://127.0.0.1:80/", "[::1]:80"])
def test_loopback_needs_no_token(address):
    access = Access.read(address)
    assert (access.host in ("127.0.0.1", "::1"), access.port, access.token) == (True, 80, None)


@pytest.mark.parametrize("address", ["0.0.0.0:80", "[::]:80", "192.0.2.1:80", "sim.example:80", "0:80"])
@pytest.mark.parametrize("given", [None, ""])
def test_any_other_address_gets_a_token_of_its_own(address, given):
    first, second = Access.read(address, given), Access.read(address, given)
    assert len(first.token) >= 32
    assert first.token != second.token


@pytest.mark.parametrize("address", ["", "localhost", "65536", "a b:1", "::1", "-1"])
def test_a_bad_address_is_explained(address):
    with pytest.raises(InputError, match="Give a port"):
        Access.read(address)


LOCAL, OPEN = Access.read("80"), Access.read("0.0.0.0:80", "secret", ["Sim.example"])
BEARER = {"authorization": "Bearer secret"}


@pytest.mark.parametrize(
    ("access", "request_line", "headers", "status"),
    [
        (LOCAL, "GET station", {}, 200),
        (LOCAL, "GET station", {"host": "[::1]:80"}, 200),
        (LOCAL, "GET station", {"host": "other.example"}, 403),
        (LOCAL, "GET station", {"host": "localhost.other.example"}, 403),
        (LOCAL, "GET station", {"host": "192.0.2.1"}, 403),
        (LOCAL, "POST steps", {"origin": "http://localhost"}, 200),
        (LOCAL, "POST steps", {"origin": "http://localhost:81"}, 403),
        (LOCAL, "POST steps", {"origin": "http://other.example"}, 403),
        (LOCAL, "POST steps", {"origin": "null"}, 403),
        (OPEN, "GET station", {}, 401),
        (OPEN, "GET events", {}, 401),
        (OPEN, "GET station?token=s%C3%B6", {}, 401),
        (OPEN, "GET station?token=secret", {}, 200),
        (OPEN, "POST steps?token=secret", {}, 401),
        (OPEN, "POST steps", {"authorization": "Bearer secre"}, 401),
        (OPEN, "POST steps", BEARER, 200),
        (OPEN, "POST steps", BEARER | {"host": "192.0.2.1:80"}, 200),
        (OPEN, "POST steps", BEARER | {"host": "sim.example:80"}, 200),
        (OPEN, "POST steps", BEARER | {"host": "other.example"}, 403),
    ],
)
async def test_who_is_answered(access, request_line, headers, status):
    method, path = request_line.split()
    async with live_testbed(quick_station(), attachment=InMemory()).live() as runtime:
        transport = httpx.ASGITransport(build_app(runtime, access))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost/api/v1") as client:
            response = await client.request(method, path, headers=headers, content="[]")
    assert response.status_code == status
    assert ("error" in response.json()) == (status != 200)
