import socket
from types import SimpleNamespace

import psutil
import pytest

pytest.importorskip("asyncua")
from cryptography import x509

from efes_sim.control.opcua.certificates import Identity

OWN = {"127.0.0.1", "192.0.2.7", "fe80::7"}


def names_in(identity, kind):
    names = identity.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return sorted(map(str, names.get_values_for_type(kind)))


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    entries = {
        "192.0.2.7": socket.AF_INET,
        "fe80::7%eth0": socket.AF_INET6,
        "02:00:00:00:00:07": psutil.AF_LINK,
    }
    interface = [SimpleNamespace(address=address, family=family) for address, family in entries.items()]
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: {"eth0": interface})
    monkeypatch.setattr(socket, "gethostname", lambda: "bench")


@pytest.mark.parametrize(
    ("host", "addresses", "names"),
    [
        ("0.0.0.0", [], []),
        ("::", [], []),
        ("192.0.2.7", [], []),
        ("127.0.0.2", ["127.0.0.2"], []),
        ("bücher.example", [], ["xn--bcher-kva.example"]),
    ],
)
def test_a_server_is_named_by_its_endpoint_and_the_addresses_of_its_machine(tmp_path, host, addresses, names):
    identity = Identity(tmp_path / "server.der", "urn:a", host)
    assert names_in(identity, x509.IPAddress) == sorted([*OWN, *addresses])
    assert names_in(identity, x509.DNSName) == ["bench", "localhost", *names]


def test_an_existing_certificate_is_kept_when_the_endpoint_changes(tmp_path):
    first = Identity(tmp_path / "server.der", "urn:a", "127.0.0.1")
    assert Identity(tmp_path / "server.der", "urn:a", "127.0.0.2").certificate == first.certificate


def test_no_key_is_left_if_its_certificate_cannot_be_written(tmp_path):
    (path := tmp_path / "server.der").symlink_to("nowhere")
    with pytest.raises(FileExistsError):
        Identity(path, "urn:a")
    assert list(tmp_path.iterdir()) == [path]
