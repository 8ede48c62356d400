import re

import httpx

from efes_sim.control.web.http import FILES
from tests.helpers import quick_station, serving, write_yaml


def test_only_the_panels_files_need_no_token(tmp_path):
    with serving(
        write_yaml(tmp_path / "s.yaml", quick_station()), "--http", "0", "--token", "secret"
    ) as server:
        url = re.search(r"http://\S+", server.lines[0])[0]
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
            assert {client.get(path).status_code for path in FILES} == {200}
            assert "default-src 'none'" in client.get("/").headers["content-security-policy"]
            assert client.get("/", headers={"host": "elsewhere.example"}).status_code == 403
            for path in ("/api/v1/scenario", "/panel/missing.js", "/panel/%2e%2e/api/v1/station"):
                assert client.get(path).status_code == 401
            assert client.get("/api/v1/scenario?token=secret").status_code == 409


def test_no_file_parses_markup_or_names_another_server():
    for path in FILES.values():
        text = path.read_text("utf-8").replace("http://www.w3.org/2000/svg", "")
        assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|https?://", text), path.name
