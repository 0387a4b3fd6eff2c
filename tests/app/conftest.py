import os
import queue
import re
import shutil
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest

from corrfit.app.workspace import Workspace

PATIENCE = 180  # seconds; the machine may be slow and busy
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture
def folder(tmp_path):
    """Where the workbench is started. Its parent stands for the rest of the computer."""
    (tmp_path / "lab").mkdir()
    return (tmp_path / "lab").resolve()


@pytest.fixture
def workspace(folder):
    return Workspace(folder)


@dataclass
class RunningServer:
    process: subprocess.Popen
    address: str
    port: int
    token: str
    log: Path

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


@pytest.fixture(scope="module")
def start_server(tmp_path_factory):
    """Runs `corrfit open` in a folder, on a free port of 127.0.0.1."""
    pytest.importorskip("nicegui")
    started = []

    def start(folder, *arguments):
        # NiceGUI behaves differently if it sees that pytest is running.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
        environment |= {"CORRFIT_DEBUG": "1", "PYTHONPATH": str(Path(__file__).parents[2])}
        command = [sys.executable, "-m", "corrfit", "open", "--no-browser", *arguments]
        log = tmp_path_factory.mktemp("log") / "stderr.txt"
        with log.open("w") as errors:
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=errors
            )
        server = RunningServer(process, "", 0, "", log)
        started.append(server)
        lines = queue.Queue()
        threading.Thread(target=lambda: lines.put(process.stdout.readline()), daemon=True).start()
        printed = lines.get(timeout=PATIENCE).decode()
        found = re.search(r"http://127\.0\.0\.1:(\d+)/\?token=(\w{32,})", printed)
        assert found, log.read_text()
        server.address, server.port, server.token = found[0], int(found[1]), found[2]
        return server

    yield start
    for server in started:
        server.kill()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("chromium is not installed")
    playwright.expect.set_options(timeout=1000 * PATIENCE)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS, timeout=1000 * PATIENCE)


@pytest.fixture
def visit(browser):
    """Opens a server's address. Afterwards, nothing may have failed or asked another host."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(1000 * PATIENCE)
    servers, addresses, errors = [], [], []
    context.on("request", lambda request: addresses.append(request.url))

    def open_page(server):
        servers.append(server)
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("websocket", lambda socket: addresses.append(socket.url))
        page.on("console", lambda m: "Content Security" in m.text and errors.append(m.text))
        page.goto(server.address)
        page.wait_for_function("window.did_handshake")
        return page

    yield open_page
    context.close()
    for server in servers:
        server.kill()
    own = [f"{scheme}://127.0.0.1:{s.port}/" for s in servers for scheme in ("http", "ws")]
    assert [url for url in addresses if not url.startswith((*own, "data:", "blob:"))] == []
    assert errors == []
    assert [
        server.log.read_text() for server in servers if "Traceback" in server.log.read_text()
    ] == []
