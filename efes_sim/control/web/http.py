"""Turns away what a foreign web page or a stranger sends, before any route sees it."""

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from efes_sim.control.web.access import Access
from efes_sim.control.web.answers import refusal
from efes_sim.control.web.static import FILES


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
            return
        refused = self._objection(HTTPConnection(scope)) if scope["type"] == "http" else None
        await (refused or self._app)(scope, receive, send)

    def _objection(self, request: HTTPConnection) -> Response | None:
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
