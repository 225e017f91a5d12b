import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner

import mortality as mt
from mortality import resources
from mortality.cli import main

CONTENT = b"age,mx\n" * 1000


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server on loopback, as the only address in the catalogue."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            self.send_response(served.status)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(served.body)

        def log_message(self, *args):
            pass

    served = HTTPServer(("127.0.0.1", 0), Handler)
    served.body, served.status, served.asked = CONTENT, 200, []
    served.url = f"http://127.0.0.1:{served.server_port}"
    digest = hashlib.sha256(CONTENT).hexdigest()
    file = resources.Download(
        "toy", "toy/a.csv", f"{served.url}/pinned", digest, len(CONTENT), "", ""
    )
    monkeypatch.setattr(resources, "catalogue", lambda: {"toy": [file]})
    monkeypatch.setenv("MORTALITY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("MORTALITY_DATA", "MORTALITY_MIRROR"):
        monkeypatch.delenv(name, raising=False)
    threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
    yield served
    served.shutdown()
    served.server_close()


def fetch(*names):
    return CliRunner().invoke(main, ["fetch", *names])


def test_fetches_once(server):
    with pytest.raises(mt.MissingDownload, match="mortality fetch toy"):
        resources.downloaded("toy/a.csv")
    assert fetch().exit_code == fetch("toy").exit_code == 0
    assert resources.downloaded("toy/a.csv").read_bytes() == CONTENT
    assert server.asked == ["/pinned"]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (CONTENT[:100], 200, "cut off"),
        (CONTENT.upper(), 200, "checksum"),
        (CONTENT, 404, "404"),
    ],
    ids=["cut off", "altered", "gone"],
)
def test_a_bad_download_is_never_kept(server, tmp_path, body, status, cause):
    server.body, server.status = body, status
    result = fetch()
    assert result.exit_code == 2 and cause in result.stderr and "again" in result.stderr
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_an_altered_copy_is_refused_and_fetched_again(server):
    fetch()
    resources.downloaded("toy/a.csv").write_bytes(CONTENT.upper())
    with pytest.raises(mt.MissingDownload, match="altered"):
        resources.downloaded("toy/a.csv")
    fetch()
    assert resources.downloaded("toy/a.csv").read_bytes() == CONTENT


def test_a_folder_handed_round_comes_first(server, tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/a.csv").write_bytes(CONTENT)
    monkeypatch.setenv("MORTALITY_DATA", str(tmp_path))
    assert fetch().exit_code == 0 and not server.asked


def test_mirror(server, monkeypatch):
    monkeypatch.setenv("MORTALITY_MIRROR", server.url)
    assert fetch().exit_code == 0 and server.asked == ["/toy/a.csv"]


def test_unknown_name(server):
    result = fetch("spian")
    assert result.exit_code == 2 and "'toy'" in result.stderr
