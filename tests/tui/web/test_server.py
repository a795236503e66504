"""`epiterm serve` on loopback: its access checks, and the app in a real Chromium."""

import http.client
import os
import shutil
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import psutil
import pytest

from support.servers import wait_until
from support.terminal import EPITERM, still_running

OFFLINE_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
ROUTES = ["", "ws", "static/js/textual.js"]
WEBSOCKET_HEADERS = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
OPEN_WEBSOCKET = """url => new Promise(resolve => {
    const socket = new WebSocket(url);
    socket.onopen = () => resolve("open");
    socket.onerror = () => resolve("refused");
})"""


@contextmanager
def start_server(directory):
    """Yield the server's process, and the URL that it prints."""
    command = [EPITERM, "serve", "sir", "--port", "0"]
    with psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, cwd=directory) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            for member in still_running([*process.children(recursive=True), process]):
                member.kill()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with start_server(tmp_path_factory.mktemp("served")) as process_and_url:
        yield process_and_url


def send_request(url, path, **headers):
    """Return the status and body of a GET from the server at `url`."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
        connection.request("GET", path, headers=(WEBSOCKET_HEADERS if path.endswith("/ws") else {}) | headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_server_listens_on_loopback_only_and_prints_a_long_token(server):
    process, url = server
    assert {entry.laddr.ip for entry in process.net_connections() if entry.status == "LISTEN"} == {"127.0.0.1"}
    token = urlsplit(url).path.strip("/")
    assert len(token) >= 32


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_needs_the_token_a_loopback_host_and_the_same_origin(server, route):
    process, url = server
    path = urlsplit(url).path + route
    children_before = process.children()
    for wrong_path in (f"/{route}", f"/{'A' * 43}/{route}", path[: -len(route) - 2] + f"/{route}"):
        assert send_request(url, wrong_path)[0] == 403
    for origin in ("http://example.invalid", "http://127.0.0.1:1", "null"):
        assert send_request(url, path, Origin=origin)[0] == 403
    assert send_request(url, path, Host="example.invalid", Origin="http://example.invalid")[0] == 403
    assert set(process.children()) <= set(children_before)
    assert send_request(url, path, Origin=f"http://{urlsplit(url).netloc}")[0] == (101 if route == "ws" else 200)


def test_page_links_to_the_port_of_an_ssh_tunnel(server):
    _, url = server
    path = urlsplit(url).path
    assert f"ws://localhost:9999{path}ws" in send_request(url, path, Host="localhost:9999")[1]


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGKILL])
def test_signal_ends_the_server_and_its_explorers(number, tmp_path):
    with start_server(tmp_path) as (process, url), closing(http.client.HTTPConnection(urlsplit(url).netloc)) as client:
        client.request("GET", f"{urlsplit(url).path}ws", headers=WEBSOCKET_HEADERS)
        wait_until(lambda: len(process.children(recursive=True)) >= 2)
        processes = [process, *process.children(recursive=True)]
        process.send_signal(number)
        wait_until(lambda: not still_running(processes), 60)


def test_port_in_use_is_one_line(epiterm):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        code, out, err = epiterm.outcome(f"serve --port {listener.getsockname()[1]}")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "Choose another with --port" in err


def test_served_app_draws_takes_keys_and_ends_with_its_page(server):
    chromium = os.environ.get("EPITERM_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on the path, and EPITERM_CHROMIUM names none")
    from playwright.sync_api import sync_playwright

    process, url = server

    # The page draws on a canvas, so what it shows is read from what its socket receives.
    received = bytearray()

    def record_frame(frame):
        received.extend(frame if isinstance(frame, bytes) else b"")

    def wait_for(text):
        wait_until(lambda: page.wait_for_timeout(50) or text.encode() in received, 120)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE_FLAGS, ONLY_LOOPBACK])
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        page.goto(url.replace("127.0.0.1", "localhost").rsplit("/", 2)[0])  # the refusal, on another origin
        assert page.evaluate(OPEN_WEBSOCKET, url.replace("http", "ws", 1) + "ws") == "refused"
        responses = []
        page.on("response", lambda response: responses.append(response.url))
        page.on("websocket", lambda websocket: websocket.on("framereceived", record_frame))
        page.goto(url)
        wait_for("89.34%")
        wait_for("⠤")  # the chart may follow the numbers in a later frame
        page.locator(".xterm-helper-textarea").focus()
        page.keyboard.press("Control+p")
        page.keyboard.type("r0\n4\n")
        wait_for("98.03%")
        page.keyboard.type("V\n")
        wait_for("needs a terminal")
        assert all(response.startswith(url) for response in responses if "favicon" not in response)
        descendants = process.children(recursive=True)
        browser.close()
        wait_until(lambda: not still_running(descendants), 30)
