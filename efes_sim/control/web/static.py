"""The panel's files. They hold nothing of the station, so they need no token."""

from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response

from efes_sim.control.web.answers import HEADERS

_FOLDER = Path(__file__).with_name("panel")
# Not left to the system's table, which on Windows may call a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = HEADERS | {"content-security-policy": _POLICY, "referrer-policy": "no-referrer"}

FILES = {
    "/" if path.name == "index.html" else f"/panel/{path.name}": path
    for path in _FOLDER.iterdir()
    if path.suffix in _MEDIA_TYPES
}


async def send_file(request: Request) -> Response:
    path = FILES[request.scope["path"]]
    return Response(path.read_bytes(), headers=_HEADERS, media_type=_MEDIA_TYPES[path.suffix])
