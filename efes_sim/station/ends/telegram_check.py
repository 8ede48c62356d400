"""Judges a telegram as its receiver must (Eu.Gen.3728, Eu.Gen.3729), and describes it for the trace."""

from efes_protocol.telegrams import Codec, Telegram, TelegramError
from efes_protocol.telegrams.header import RECEIVER, SENDER, unpack_identifier
from efes_sim.base.sides import Side
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.record import with_header
from efes_sim.station.config import ElementSpec


def read_telegram(
    spec: ElementSpec, sent_by: Side, data: bytes, *, is_ours: bool = False
) -> Telegram | TelegramError:
    """Return the telegram, or the error that its receiver must find in it.

    Form is judged before content, so a wrong address outweighs a wrong value. A telegram that `is_ours` was
    spoilt on purpose, so its error names no setting that would fit.
    """
    try:
        telegram = spec.codec.decode(data)
    except TelegramError as error:
        if error.error_class == "content" and error.name:
            sender, receiver = unpack_identifier(data[SENDER]), unpack_identifier(data[RECEIVER])
            if misaddressed := _misaddressed(spec, sent_by, error.name, sender, receiver):
                return misaddressed
        return error if is_ours else with_release_hint(error, spec.codec, data, "release:")
    if misaddressed := _misaddressed(spec, sent_by, telegram.name, telegram.sender, telegram.receiver):
        return misaddressed
    try:
        spec.kind.check_telegram(spec.settings, spec.baseline, telegram)
    except TelegramError as error:
        return error
    return telegram


def with_release_hint(error: TelegramError, codec: Codec, data: bytes, setting: str) -> TelegramError:
    """Return the codec's error, which names the `setting` if the bytes are sound in the other release."""
    if error.cause in ("length", "value") and (other := codec.other_release_for(data)):
        return TelegramError(error.cause, f"{error.why}, so {setting} {other} would fit", error.name)
    return error


def _misaddressed(
    spec: ElementSpec, sent_by: Side, name: str, sender: str, receiver: str
) -> TelegramError | None:
    if not spec.kind.may_send(spec.settings, name, is_primary=sent_by is spec.primary_side):
        return TelegramError("message_type", f"{name} does not come from the {sent_by}", name)
    given = sender if sent_by is Side.ELEMENT else receiver
    is_part = given in spec.parts and not spec.codec.layouts[name].generic
    expected = spec.header_ids(name, sent_by, given if is_part else None)
    if (sender, receiver) == expected:
        return None
    for role, identifier, own in zip(("sender", "receiver"), (sender, receiver), expected, strict=True):
        if identifier == own:
            continue
        why = f'the {role} "{identifier}" is unknown; expected "{own}"'
        if spec.controller and identifier == given and identifier not in spec.identifiers:
            why = f'the {role} "{identifier}" is no element of this connection'
        elif {identifier, own} == {spec.id, spec.technical_id}:
            sort = "operational" if own == spec.id else "technical"
            why = f'the {role} is "{identifier}", but {name} needs the {sort} identifier "{own}"'
        return TelegramError("identifier", why, name)
    return None


def swapped_name(spec: ElementSpec, data: bytes, error: TelegramError) -> str | None:
    """Return the telegram that these bytes would be, with the two bytes of their unknown type swapped."""
    if error.cause != "message_type" or error.name:
        return None
    return spec.codec.name_of(data[:1] + data[2:0:-1])


def _byte_order_hint(spec: ElementSpec, is_order_proven: bool) -> str:
    if is_order_proven:
        return ". The partner's other telegrams had the right byte order, so no setting fits them all"
    return f", so link.big_endian_types: {'false' if spec.link.big_endian_types else 'true'} would fit"


def describe(
    spec: ElementSpec,
    sent_by: Side,
    data: bytes,
    reading: Telegram | TelegramError,
    *,
    is_order_proven: bool = False,
) -> TelegramData:
    """Return the data of the trace's `telegram` record.

    With `is_order_proven`, the sender has shown before that the link's byte order is its own.
    """
    if isinstance(reading, TelegramError):
        hint = _byte_order_hint(spec, is_order_proven) if swapped_name(spec, data, reading) else ""
        return {
            "direction": sent_by.direction,
            "name": reading.name,
            "hex": data.hex(),
            "fields": {},
            "error": reading.error_class,
            "cause": reading.cause,
            "why": reading.why + hint,
        }
    described: TelegramData = {
        "direction": sent_by.direction,
        "name": reading.name,
        "hex": data.hex(),
        "fields": with_header(reading),
    }
    addressed = reading.sender if sent_by is Side.ELEMENT else reading.receiver
    if addressed in spec.parts:
        described["part"] = addressed
    return described
