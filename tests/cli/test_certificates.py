import os

import pytest
from cryptography import x509

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.cli.certificates import certificates
from efes_sim.runtime.transports.tls_context import tls_context
from efes_sim.station.config import load_station
from tests.helpers import efes_sim


def test_the_printed_lines_lead_to_a_usable_set(tmp_path):
    done = efes_sim("certificates", "my, set", "--host", "oc.example", cwd=tmp_path)
    assert done.returncode == 0
    lines = done.stdout[done.stdout.index("link:") :]
    (tmp_path / "s.yaml").write_text(lines + "elements: {W1: {type: point}}")
    tls = load_station(tmp_path / "s.yaml").elements["W1"].link.tls
    assert sorted((tmp_path / "my, set").iterdir()) == sorted(tls.files)
    for side in Side:
        assert tls_context(tls, side, is_server=True).cert_store_stats()["x509_ca"] == 1
        assert os.name != "posix" or tls.key_of(side).stat().st_mode & 0o777 == 0o600
        certificate = x509.load_pem_x509_certificate(tls.certificate_of(side).read_bytes())
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        assert {str(name.value) for name in names} == {"localhost", "127.0.0.1", "::1", "oc.example", side}


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "element.key").write_text("mine")
    with pytest.raises(InputError, match=r"already has element\.key"):
        certificates(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_bad_host_is_refused(tmp_path):
    with pytest.raises(InputError, match='--host: "a b" is not a host name'):
        certificates(tmp_path / "new", ["a b"])
    assert not (tmp_path / "new").exists()
