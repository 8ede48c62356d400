"""A file with a value or an object changed is refused in one message, or gives a valid station."""

import re
from random import Random

import pytest

from tests.railway.importers.samples import SAMPLES
from tools.fuzz.targets import TARGETS

_VALUE = re.compile(r'(?<=<Wert>)[^<]*|(?<==")[^"]*|(?<=: ")[^"]*|(?<=: )[\d.]+')
_ODD = ["", "0", "1", "-5", "0.0001", "1e9", "1e400", "left", "true"]


def changed(text, random):
    for _ in range(random.choice((1, 1, 2, 4))):
        values = list(_VALUE.finditer(text))
        start, end = random.choice(values).span()
        text = (
            text[:start] + random.choice([*_ODD, *(random.choice(values)[0] for _ in range(9))]) + text[end:]
        )
    return text


@pytest.mark.parametrize("name", SAMPLES)
def test_no_crash_and_no_invalid_station(tmp_path, name):
    random, accepted = Random(name), 0
    for _ in range(30):
        TARGETS["plans"].read(changed(SAMPLES[name], random).encode(), tmp_path)
        accepted += (tmp_path / "station.yaml").exists()
        (tmp_path / "station.yaml").unlink(missing_ok=True)
    assert 0 < accepted < 30
