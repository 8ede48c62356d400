from tests.analysis.captures.tools import Decoded, record

CLOSES_FOR_AN_ERROR_THAT_NOBODY_MADE = """
- wait: 8s
- send: {to: W1, telegram: Cd_Close_PDI, close_reason: protocol_error}
- wait: 500ms
"""


def test_a_warning_in_a_capture_fails_only_on_request(tmp_path):
    capture, _ = record(tmp_path, steps=CLOSES_FOR_AN_ERROR_THAT_NOBODY_MADE)
    assert [entry["severity"] for entry in Decoded(capture)["finding"]] == ["warning"]
    assert [Decoded(capture, *options).exit_code for options in ([], ["--fail-on", "warning"])] == [0, 1]
