import tomllib

import pytest
from packaging.requirements import Requirement

from tools.floors import CHECKOUT, TESTS, SetupError, floors


def project(*dependencies, cluster=(), dev=()):
    extras = {"cluster": cluster, "opcua": (), "dev": dev}
    return {"dependencies": dependencies, "optional-dependencies": extras}


@pytest.mark.parametrize(
    ("line", "lowest"),
    [("a>=1.2", "1.2.0"), ("a<3,>=1.2.3", "1.2.3"), ("a~=1.2", "1.2.0"), ("a==1.*", "1.0.0")],
)
def test_only_the_lowest_version_is_left(line, lowest):
    (pin,) = floors(project(line))
    versions = ["0.9", "1.0.0", "1.2.0", "1.2.1", "1.2.3", "1.3", "2.0"]
    assert list(Requirement(pin).specifier.filter(versions)) == [lowest]


def test_the_extras_for_users_count_and_keep_their_conditions():
    pins = floors(project("a>=1", cluster=['b[c]>=2; os_name == "nt"'], dev=["d>=3"]))
    _, extra = map(Requirement, pins)
    assert (extra.name, extra.extras, str(extra.marker)) == ("b", {"c"}, 'os_name == "nt"')


@pytest.mark.parametrize("line", ["a", "a<2", "a>1"])
def test_a_dependency_without_a_floor_is_refused(line):
    with pytest.raises(SetupError, match="has no lowest version"):
        floors(project(line))


def test_every_dependency_of_the_project_has_a_floor():
    ours = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    assert {"typer", "trio", "distributed", "asyncua"} <= {Requirement(pin).name for pin in floors(ours)}


def test_the_tests_of_the_short_list_exist():
    assert [name for name in TESTS if not (CHECKOUT / name).exists()] == []
