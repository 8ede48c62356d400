"""What holds for every layout of every interface."""

import pytest
from hypothesis import given, strategies as st

from efes_protocol.telegrams import INTERFACES, TelegramError, codec


def any_value(field):
    if field.kind == "choice":
        return st.sampled_from(field.values)
    if field.kind == "list":
        return st.lists(st.sampled_from(field.values), max_size=field.maximum)
    if field.kind == "integer":
        return st.integers(0, field.maximum)
    return st.binary(min_size=field.size, max_size=field.size).map(bytes.hex)


@pytest.mark.parametrize("protocol", INTERFACES)
@given(data=st.data(), baseline=st.sampled_from([3, 4]), noise=st.binary(max_size=20))
def test_telegrams_survive_and_noise_is_classed(protocol, data, baseline, noise):
    coder = codec(INTERFACES[protocol], baseline)
    layout = data.draw(st.sampled_from(INTERFACES[protocol].layouts[baseline]))
    fields = {field.name: data.draw(any_value(field)) for field in layout.fields}
    built = coder.encode(layout.name, "A", "B", fields)
    assert coder.decode(built) == (layout.name, protocol, "A", "B", fields)
    try:
        verdict = coder.decode(built[:43] + noise).name
    except TelegramError as error:
        verdict = error.error_class
    assert verdict in (layout.name, "formal", "content")


@pytest.mark.parametrize("protocol", INTERFACES)
def test_notes_are_sentences_as_check_and_decode_print_them_alone(protocol):
    notes = {layout.note for layouts in INTERFACES[protocol].layouts.values() for layout in layouts} - {""}
    assert [note for note in notes if not (note[0].isupper() and note.endswith("."))] == []
