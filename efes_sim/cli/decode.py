"""The command `decode`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from efes_sim.cli.output import EXIT_FAILED
from efes_sim.files import InputError, printable

_LONGEST_FILE = 64 * 1024


def decode(
    source: Annotated[
        list[str], typer.Argument(metavar="HEX|FILE", help="A telegram in hex, or a file with one.")
    ],
    baseline: Annotated[int, typer.Option(min=3, max=4, metavar="3|4", help="The layouts to use.")] = 4,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Explain a telegram, or say which error it has."""
    explanation = _explain(_read_bytes(" ".join(source)), baseline)
    print(json.dumps(explanation) if as_json else "\n".join(map(printable, _as_lines(explanation))))
    if "error" in explanation:
        raise typer.Exit(EXIT_FAILED)


def _read_bytes(source: str) -> bytes:
    if (data := _from_hex(source)) is not None:
        return data
    try:
        with Path(source).open("rb") as file:
            content = file.read(_LONGEST_FILE)
    except OSError as error:
        raise InputError(
            f'"{source}" is neither pairs of hex digits nor a file that can be read ({error.strerror})'
        ) from error
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    data = _from_hex(content.decode(encoding, "replace"))
    return content if data is None else data


def _from_hex(text: str) -> bytes | None:
    groups = text.lower().replace(":", " ").replace(",", " ").split()
    try:
        return bytes.fromhex("".join(group.removeprefix("0x") for group in groups))
    except ValueError:
        return None


def _explain(data: bytes, baseline: int) -> dict[str, Any]:
    from efes_protocol import telegrams

    try:
        telegram = telegrams.decode(data, baseline)
    except telegrams.TelegramError as error:
        return {"name": error.name, "error": error.error_class, "why": error.why}
    header = {"protocol": telegram.protocol, "sender": telegram.sender, "receiver": telegram.receiver}
    note = telegrams.codec(telegrams.INTERFACES[telegram.protocol], baseline).layouts[telegram.name].note
    return {"name": telegram.name, "fields": header | dict(telegram.fields)} | (
        {"note": note} if note else {}
    )


def _as_lines(explanation: dict[str, Any]) -> list[str]:
    from efes_sim.trace.text import show_value

    if "error" in explanation:
        requirement = {"formal": "Eu.Gen.3728", "content": "Eu.Gen.3729"}[explanation["error"]]
        return [f"{explanation['error']} telegram error: {explanation['why']}  [{requirement}]"]
    width = max(map(len, explanation["fields"]))
    fields = [f"  {name:<{width}}  {show_value(value)}" for name, value in explanation["fields"].items()]
    return [
        explanation["name"],
        *fields,
        *([f"note: {explanation['note']}"] if "note" in explanation else []),
    ]
