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


@pytest.mark.parametrize(
    ("command", "sides"), [("run", "interlocking|element"), ("campaign", "interlocking|element")]
)
def test_dut_offers_only_the_sides_that_the_command_can_face(command, sides):
    assert f"--dut {sides} " in CliRunner().invoke(app, [command, "--help"]).output


@pytest.mark.parametrize("command", ["campaign", "decode", "requirements"])
def test_options_are_free_of_typers_notation(command):
    assert not {"<", ">"} & set(CliRunner().invoke(app, [command, "--help"]).output)
