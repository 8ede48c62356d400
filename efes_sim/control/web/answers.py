"""The form of every answer."""

import json
from collections.abc import Mapping
from typing import Any

from starlette.responses import Response

HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff"}

# ASCII, so that any text which a request brings can be echoed.
encode = json.JSONEncoder(separators=(",", ":")).encode


def answer(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(encode(content) + "\n", status, {**HEADERS, **(headers or {})}, "application/json")


def refusal(status: int, error: str, headers: Mapping[str, str] | None = None) -> Response:
    return answer({"error": error}, status, headers)
