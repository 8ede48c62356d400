"""The HTTP layer under the routes: answers, request bodies, the panel's files, and the access check."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import trio
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from efes_sim.control.web.access import Access
from efes_sim.railway.diagram.drawing import SCRIPT, STYLE_SHEET

HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}

# ASCII, so that any text which a request brings can be echoed.
encode = json.JSONEncoder(separators=(",", ":")).encode

MAX_BODY = 2**20
_SECONDS_TO_LINGER = 2

_PANEL_FOLDER = Path(__file__).with_name("panel")
# Not left to the system's table, which on Windows may call a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_PANEL_HEADERS = HEADERS | {"content-security-policy": _POLICY, "referrer-policy": "no-referrer"}

FILES = {
    "/" if path.name == "index.html" else f"/panel/{path.name}": path
    for path in (*_PANEL_FOLDER.iterdir(), STYLE_SHEET, SCRIPT)
    if path.suffix in _MEDIA_TYPES
}


def answer(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(encode(content) + "\n", status, {**HEADERS, **(headers or {})}, "application/json")


def refusal(status: int, error: str, headers: Mapping[str, str] | None = None) -> Response:
    return answer({"error": error}, status, headers)


def query_flag(request: Request, name: str) -> bool:
    value = request.query_params.get(name, "false")
    if value not in ("true", "false"):
        raise HTTPException(400, f'"{name}" must be true or false')
    return value == "true"


async def send_file(request: Request) -> Response:
    path = FILES[request.scope["path"]]
    return Response(path.read_bytes(), headers=_PANEL_HEADERS, media_type=_MEDIA_TYPES[path.suffix])


class Guard:
    """ASGI middleware that refuses a request with a foreign Host or Origin, or without the token."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
            return
        refused = self._refusal_for(HTTPConnection(scope)) if scope["type"] == "http" else None
        await (refused or self._app)(scope, receive, send)

    def _refusal_for(self, request: HTTPConnection) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self._access.knows_host(host):
            return refusal(403, f'this server is not "{host}". If it should be, give it --allow-host NAME')
        if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
            return refusal(403, f'pages from "{origin}" may not use this server')
        if request.scope["path"] not in FILES and not self._access.accepts_token(_offered_token(request)):
            error = 'the token is missing or wrong. Send the header "Authorization: Bearer TOKEN"'
            return refusal(401, error, {"www-authenticate": "Bearer"})
        return None


def _offered_token(request: HTTPConnection) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    # A browser's EventSource cannot set a header.
    return request.query_params.get("token", "") if request.scope["method"] == "GET" else ""


async def read_body(request: Request) -> bytes | None:
    """Return the body, or None as soon as it is known to be too large."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and float(declared) > MAX_BODY:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY:
            return None
    return bytes(body)


class TooLarge(Response):
    """Answers at once, but hangs up later: a client that is still sending would see only the reset."""

    def __init__(self) -> None:
        error = "the body is larger than the limit of 1 MiB. Send the steps in parts"
        whole = refusal(413, error, {"connection": "close"})
        super().__init__(whole.body, whole.status_code, whole.headers)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
        await send({"type": "http.response.body", "body": self.body, "more_body": True})
        with trio.move_on_after(_SECONDS_TO_LINGER):
            while (await receive()).get("more_body"):
                pass
        await send({"type": "http.response.body"})
