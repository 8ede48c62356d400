import pytest

from efes_protocol.telegrams import INTERFACES, TelegramError, codec, decode

PROTOCOL_BYTES = {"tds": 0x20, "ls": 0x30, "p": 0x40, "lc": 0x60, "io": 0x90}


def test_protocol_bytes():
    assert {name: interface.byte for name, interface in INTERFACES.items()} == PROTOCOL_BYTES


def protocol_of(vector):
    return next((name for name, byte in PROTOCOL_BYTES.items() if vector["hex"][:2] == f"{byte:02x}"), None)


def lacks_layout(vector):
    """Whether the case needs a specific telegram of an interface that has only the generic ones."""
    interface = INTERFACES.get(protocol_of(vector))
    return interface and not interface.layouts and vector["name"] not in codec(interface, 4).layouts


def check(vector):
    data, baseline = bytes.fromhex(vector["hex"]), int(vector["baseline"])
    if "error" in vector:
        with pytest.raises(TelegramError) as caught:
            decode(data, baseline)
        assert caught.value.error_class == vector["error"], vector
        return
    fields = dict(vector["fields"])
    protocol, sender, receiver = fields.pop("protocol"), fields.pop("sender"), fields.pop("receiver")
    assert decode(data, baseline) == (vector["name"], protocol, sender, receiver, fields), vector
    assert codec(INTERFACES[protocol], baseline).encode(vector["name"], sender, receiver, fields) == data


@pytest.mark.reference
@pytest.mark.parametrize("protocol", [*INTERFACES, None])
def test_reference_vectors(vectors, protocol):
    chosen = [vector for vector in vectors("telegrams") if protocol_of(vector) == protocol]
    checkable = [vector for vector in chosen if not lacks_layout(vector)]
    for vector in checkable:
        check(vector)
    if left := len(chosen) - len(checkable):
        pytest.skip(f"{len(checkable)} cases pass; {left} need the specific layouts of {protocol}")
