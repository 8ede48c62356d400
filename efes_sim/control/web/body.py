"""A request's body, and the refusal of one that is too large."""

import trio
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from efes_sim.control.web.answers import refusal

MAX_BODY = 2**20
_SECONDS_TO_LINGER = 2


async def read_body(request: Request) -> bytes | None:
    """None as soon as it is known to be too large."""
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
