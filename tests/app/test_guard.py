"""The guards, against a server that these tests start on 127.0.0.1."""

import http.client
import json
import re
import socket
from importlib import util

import pytest

from corrfit.app.uploads import UPLOAD_BYTES

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    (lab := tmp_path_factory.mktemp("guarded") / "lab").mkdir()
    (lab / "runs.csv").write_text("x,y\n1,2\n")
    return lab


@pytest.fixture(scope="module")
def server(start_server, home):
    return start_server(home)


def ask(server, path, headers=None, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=180)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.headers, b"" if response.status == 101 else response.read()
    finally:
        connection.close()


@pytest.fixture(scope="module")
def requests(server):
    """One of each kind: its path below the token, headers, body, and status if it is let in."""
    page = ask(server, f"/{server.token}/")[2].decode()
    script = re.search(rf'src="/{server.token}(/[^"]+\.js)"', page)[1]
    return [
        ("/", {}, None, 200),
        (script, {}, None, 200),
        ("/upload", {}, b"8 runs.csv\n\nx,y\n1,2\n", 200),
        (SOCKET, UPGRADE, None, 101),
        (SOCKET.replace("=websocket", "=polling"), {}, None, 200),
    ]


def test_the_printed_address_leads_to_the_page(server):
    status, headers, _ = ask(server, f"/?token={server.token}")
    assert status == 303
    status, headers, page = ask(server, headers["Location"])
    assert (status, b"<title>corrfit</title>" in page) == (200, True)
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_pages_files_uploads_and_sockets_need_the_token(server, requests):
    for path, headers, body, status in requests:
        assert ask(server, f"/{server.token}{path}", headers, body)[0] == status
        for wrong in ("", f"/{server.token[:-1]}", f"/{server.token}0", "/%C3%A9"):
            assert ask(server, wrong + path, headers, body)[0] == 403
    for path in ("/?token=", f"/?token={server.token[:-1]}", "/?token=%FF", "/docs"):
        status, headers, body = ask(server, path)
        assert (status, server.token in f"{headers}{body}") == (403, False)


def test_other_hosts_and_origins_are_refused_even_with_the_token(server, requests):
    """The names are only written in headers. Every connection goes to 127.0.0.1."""
    port = server.port
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    foreign = [
        *({"Host": host} for host in (f"other.invalid:{port}", f"127.0.0.1:{port + 1}")),
        *({"Origin": origin} for origin in ("http://other.invalid", "null", "http://127.0.0.1")),
        {"Host": f"other.invalid:{port}", "Origin": f"http://other.invalid:{port}"},
    ]
    for path, headers, body, status in requests:
        assert ask(server, f"/{server.token}{path}", headers | own, body)[0] == status
        for more in foreign:
            assert ask(server, f"/{server.token}{path}", headers | more, body)[0] == 403


def test_it_listens_on_the_loopback_address_only():
    pytest.importorskip("nicegui")
    from corrfit.app.server import listen

    with listen(0) as listening:
        assert listening.getsockname()[0] == "127.0.0.1"


def test_the_folder_is_not_served(server):
    assert ask(server, f"/{server.token}/runs.csv")[0] == 404


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"%d big.csv\n\n" % (UPLOAD_BYTES + 1), 413, "200 MB"),
        (b"%d a.csv\n2 b.csv\n\n" % (UPLOAD_BYTES - 1), 413, "200 MB"),
        (b"1 ../out.csv\n\nx", 400, "Rename"),
        (b"1 /out.csv\n\nx", 400, "Rename"),
        (b"1 .runs.toml.draft\n\nx", 400, "Rename"),
        (b"9 short.csv\n\nx", 400, "not complete"),
    ],
)
def test_a_bad_upload_is_refused_and_leaves_nothing(server, home, body, status, words):
    answer = ask(server, f"/{server.token}/upload", body=body)
    assert (answer[0], words in json.loads(answer[2])["error"]) == (status, True)
    assert sorted(path.name for path in home.parent.rglob("*")) == ["lab", "runs.csv"]


def test_a_port_in_use_is_named(cli):
    pytest.importorskip("nicegui")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot use the port {port}" in cli("open", "--port", port, status=2).stderr


def test_without_the_extra_the_command_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(
        "corrfit.cli.opening.find_spec", lambda n: None if n == "nicegui" else util.find_spec(n)
    )
    assert "pip install nicegui" in cli("open", status=2).stderr
