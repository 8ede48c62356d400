from typer.testing import CliRunner

from efes_sim.cli.app import app
from tests.helpers import write_yaml


def test_the_css_that_an_update_will_bring_is_noted(tmp_path):
    point = {"type": "point", "mdm_used": True, "mdm": {"files": {"W1_SRD_20260301_0900": "abc"}}}
    station = write_yaml(tmp_path / "s.yaml", {"elements": {"W1": point}})
    # The MD5 of "abc", from RFC 1321.
    assert (
        "CSS of W1 is 900150983cd24fb0d6963f7d28e17f72"
        in CliRunner().invoke(app, ["check", str(station)]).output
    )


def test_the_css_is_that_of_an_inline_file_as_written(tmp_path):
    files = "mdm:\n  files:\n    W1_SRD_20260301_0900: |\n      left \n      right\t\n"
    (tmp_path / "s.yaml").write_text(f"elements: {{W1: {{type: point, mdm_used: true}}}}\n{files}")
    output = CliRunner().invoke(app, ["check", str(tmp_path / "s.yaml")]).output
    assert "CSS of W1 is 3bf3e57ad99ae84a2dd848a953ebfb89" in output  # From md5sum.
