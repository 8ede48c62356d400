import json

from tests.helpers import efes_sim, write_yaml


def test_the_header_alone_gives_the_same_trace_again(tmp_path):
    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    efes_sim("run", "bundled:starter", "--seed", 7, "--frames", "--trace", first, check=True)
    header, *records = map(json.loads, first.read_text().splitlines())
    again = write_yaml(tmp_path / "again.yaml", header["scenario"] | {"station": header["station"]})
    efes_sim("run", again, "--seed", header["seed"], "--frames", "--trace", second, check=True)

    assert second.read_bytes() == first.read_bytes()
    assert (header["format"], header["seed"], header["frames"]) == (1, 7, True)
    assert all({"t", "element", "kind"} <= record.keys() for record in records)
    for kind, keys in [
        ("transition", {"machine", "from", "to", "baseline", "requirement"}),
        ("telegram", {"name", "hex", "fields"}),
    ]:
        assert {keys <= record.keys() for record in records if record["kind"] == kind} == {True}
