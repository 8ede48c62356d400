import sys
from functools import partial

import pytest

from tests.helpers import efes_sim, running, write_yaml

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets the limits of Linux")
resource = pytest.importorskip("resource")

LINKS = {
    "stub": lambda host: {"endpoint": f"tcp://{host}:0"},
    "rasta": lambda host: {
        "protocol": "rasta",
        "element_addresses": [f"{host}:0"],
        "interlocking_addresses": [0],
    },
}
over_both = pytest.mark.parametrize("protocol", LINKS)


def station_of_1200_addresses(folder, protocol):
    hosts = [f"127.0.{number // 200}.{number % 200 + 1}" for number in range(1200)]
    elements = {f"P{n}": {"type": "point", "link": LINKS[protocol](host)} for n, host in enumerate(hosts)}
    return write_yaml(folder / "s.yaml", {"elements": elements})


def limits(soft, hard):
    return partial(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))


@over_both
def test_more_addresses_than_the_system_allows_give_one_line(tmp_path, protocol):
    done = efes_sim("serve", station_of_1200_addresses(tmp_path, protocol), preexec_fn=limits(1024, 1024))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "the system allows 1,024. Let elements share an address, or raise the limit" in line


@over_both
def test_a_limit_that_may_be_raised_is_raised(tmp_path, protocol):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 4096:
        pytest.skip("this system allows too few open files")
    station = station_of_1200_addresses(tmp_path, protocol)
    with running("serve", station, "-q", preexec_fn=limits(1024, 4096)) as server:
        assert "listening on" in server.wait_for("ready")
