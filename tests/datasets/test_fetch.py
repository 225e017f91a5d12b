import hashlib
import os
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner

import mortality as mt
from mortality import resources
from mortality.cli.commands import main

CONTENT = b"age,mx\n" * 1000


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A server on loopback, as the only address in the catalogue."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            whole = {"Content-Length": len(CONTENT)}
            usual = served.status, whole, served.body
            status, headers, body = served.first.pop(0) if served.first else usual
            if status:  # otherwise, hang up without a word
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *args):
            pass

    served = HTTPServer(("127.0.0.1", 0), Handler)
    served.body, served.status, served.asked = CONTENT, 200, []
    served.first, served.pauses = [], []
    monkeypatch.setattr(time, "sleep", served.pauses.append)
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


def test_what_only_the_tests_use_is_fetched_only_when_named(server, monkeypatch):
    [toy] = resources.catalogue()["toy"]
    extra = replace(toy, path="b.csv", url=f"{server.url}/extra", for_tests=True)
    monkeypatch.setattr(
        resources, "catalogue", lambda: {"toy": [toy], "extra": [extra]}
    )
    assert fetch().exit_code == 0 and server.asked == ["/pinned"]
    assert fetch("extra").exit_code == 0 and server.asked == ["/pinned", "/extra"]


def test_unknown_name(server):
    result = fetch("spian")
    assert result.exit_code == 2 and "'toy'" in result.stderr


@pytest.mark.parametrize(
    "mishap",
    [
        (503, {}, b""),
        (500, {}, b""),
        (429, {}, b""),
        (None, {}, b""),
        (200, {"Content-Length": len(CONTENT)}, CONTENT[:100]),
        (200, {}, CONTENT[:100]),
    ],
    ids=["503", "500", "429", "no reply", "cut off", "cut off, length unstated"],
)
def test_a_passing_failure_is_tried_again(server, mishap):
    server.first = [mishap]
    assert fetch().exit_code == 0 and len(server.asked) == 2
    assert resources.downloaded("toy/a.csv").read_bytes() == CONTENT


@pytest.mark.parametrize(("status", "asked"), [(503, 4), (404, 1), (403, 1)])
def test_tries_are_bounded_and_a_refusal_is_final(server, status, asked):
    server.status = status
    result = fetch()
    assert result.exit_code == 2 and str(status) in result.stderr
    assert len(server.asked) == asked


def test_waits_as_long_as_the_server_asks_within_reason(server):
    server.first = [(429, {"Retry-After": wait}, b"") for wait in (7, 86400, "soon")]
    assert fetch().exit_code == 0 and server.pauses == [7, 30, 2]


@pytest.mark.parametrize("umask", [0o022, 0o002])
def test_the_cache_has_the_usual_permissions(server, tmp_path, umask):
    before = os.umask(umask)
    try:
        assert fetch().exit_code == 0
    finally:
        os.umask(before)
    modes = [
        (tmp_path / name).stat().st_mode & 0o777
        for name in ("cache", "cache/toy", "cache/toy/a.csv")
    ]
    assert modes == [0o777 - umask, 0o777 - umask, 0o666 - umask]
