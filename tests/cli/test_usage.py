import pytest
from typer.testing import CliRunner

from efes_sim.cli.app import app


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("init", "DIR"),
        ("check", "FILE..."),
        ("run", "PATH..."),
        ("conform", "interlocking|element STATION"),
        ("requirements", "[ID...]"),
        ("mdm load", "ELEMENT FILE|FOLDER"),
    ],
)
def test_arguments_are_written_as_in_the_docs(command, arguments):
    text = CliRunner().invoke(app, [*command.split(), "--help"], prog_name="efes-sim").output
    assert text.startswith(f"Usage: efes-sim {command} [OPTIONS] {arguments}\n")
    assert "str>" not in text
