import asyncio
import http.client
import socket
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from starlette.exceptions import HTTPException

from daq.errors import InputError
from rigbook.console.access import TOKEN_VARIABLE, VIEW_TOKEN_VARIABLE, Access, read_tokens
from rigbook.console.context import MAX_UPLOAD_BYTES, Console
from rigbook.console.frame import MENU
from rigbook.console.gate import Gate
from rigbook.console.viewer import Viewer

OPERATOR, VIEWER = "operator-0123456789", "viewer-0123456789"
TOKENS = {"operator": OPERATOR, "viewer": VIEWER}
SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def console(start_module_console, tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    data = folder / "data"
    (data / ".runs").mkdir(parents=True)
    (folder / "outside.txt").write_text("private")
    (data / ".runs" / "state.json").write_text("private")
    (data / "out.txt").symlink_to(folder / "outside.txt")
    (data / "runs").symlink_to(data / ".runs")
    (data / "звіт #1 50%.html").write_text("<p>report</p>")
    environment = {TOKEN_VARIABLE: OPERATOR}
    return start_module_console("--tokens", data=data, env=environment)


def ask(console, path, token=OPERATOR, method="GET", headers=None):
    address = urlsplit(console.url)
    cookie = {"Cookie": f"rigbook-{address.port}={token}"} if token else {}
    with closing(http.client.HTTPConnection(address.netloc, timeout=60)) as connection:
        connection.request(method, path, headers=cookie | (headers or {}))
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def view_token(console):
    return console.links["viewer"].partition("token=")[2]


@pytest.mark.parametrize("token", [None, "wrong", OPERATOR[:-1], OPERATOR + "0", "é"])
def test_nothing_is_served_without_the_token(console, token):
    for path in ("/plant", "/download/x.html", "/_nicegui_ws/socket.io/?EIO=4&transport=polling"):
        assert ask(console, path, token).status == 401
    assert ask(console, SOCKET, token, headers=UPGRADE).status == 403


def test_a_token_moves_from_the_address_into_a_cookie(console):
    response = ask(console, f"/plant?a=1&token={OPERATOR}", None)
    assert (response.status, response.headers["Location"]) == (303, "/plant?a=1")
    assert f"={OPERATOR}; HttpOnly" in response.headers["Set-Cookie"]
    assert ask(console, "/plant?token=wrong", None).status == 401


def test_signing_in_never_leads_to_another_site(console):
    assert ask(console, f"//site.invalid/?token={OPERATOR}").headers["Location"] == "/site.invalid/"


def test_a_lasting_token_is_not_printed(console):
    assert console.links["operator"].endswith(f"token=${TOKEN_VARIABLE}")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "site.invalid"},
        {"Host": "127.0.0.1.site.invalid"},
        {"Origin": "http://site.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
    ],
)
def test_another_site_is_refused_even_with_the_cookie(console, headers):
    assert ask(console, "/plant", headers=headers).status == 403
    assert ask(console, SOCKET, headers=UPGRADE | headers).status == 403


def test_the_consoles_own_pages_are_let_in_but_cannot_be_framed(console):
    own = {"Origin": console.url}
    assert ask(console, SOCKET, headers=UPGRADE | own).status == 101
    response = ask(console, "/plant", headers=own)
    assert response.status == 200
    assert "frame-ancestors 'self'" in response.headers["Content-Security-Policy"]


def test_a_view_only_token_reads_but_cannot_change(console):
    token, upload = view_token(console), "/_nicegui/client/a/upload/1"
    assert "View only" in ask(console, "/plant", token).text
    assert "View only" not in ask(console, "/plant").text
    assert ask(console, upload, token, "POST").status == 403
    assert ask(console, upload, OPERATOR, "POST").status == 404
    with pytest.raises(InputError, match="view-only"):
        Viewer(can_change=False).require_change()


def test_a_report_is_served_with_scripts_forbidden(console):
    response = ask(console, Console(console.data).file_url(console.data / "звіт #1 50%.html"))
    assert response.text == "<p>report</p>"
    policy = response.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'") and "script" not in policy


@pytest.mark.parametrize(
    "name", ["../outside.txt", "out.txt", ".runs/state.json", "runs/state.json"]
)
def test_only_the_data_folders_visible_files_are_served(console, name):
    assert (console.data / name).read_text() == "private"
    assert ask(console, f"/download/{name}").status == 404
    with pytest.raises(InputError, match="outside the data folder"):
        Console(console.data).resolve(name)
    with pytest.raises(InputError, match="outside the data folder"):
        Console(console.data).file_url(console.data / name)


def test_odd_names_are_not_found(console):
    for name in ("", "%00", "x" * 5000, "%2e%2e/outside.txt", console.data.parent / "outside.txt"):
        assert ask(console, f"/download/{name}").status == 404


def test_an_upload_declared_too_large_is_refused(console):
    length = {"Content-Length": str(MAX_UPLOAD_BYTES + 2**20)}
    assert ask(console, "/_nicegui/client/a/upload/1", method="POST", headers=length).status == 413


def test_an_upload_of_undeclared_length_is_cut_off_at_the_limit():
    chunk, taken = bytes(2**20), []

    async def arriving():
        return {"type": "http.request", "body": chunk, "more_body": True}

    async def swallow(scope, receive, send):
        while sum(taken) < 2 * MAX_UPLOAD_BYTES:
            taken.append(len((await receive())["body"]))

    scope = {"type": "http", "method": "POST", "path": "/", "headers": [(b"host", b"localhost")]}
    with pytest.raises(HTTPException, match="413"):
        asyncio.run(Gate(swallow, Access(), 1)(scope, arriving, None))
    assert sum(taken) == MAX_UPLOAD_BYTES


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "mill-pc"])
def test_any_address_but_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="needs a token"):
        Access(host)
    assert Access(host, TOKENS).role_of("") is None


def test_which_names_the_console_answers_to():
    local, plant = Access(), Access("0.0.0.0", TOKENS, ["Mill.invalid"])
    assert all(map(local.answers_to, ["localhost:8080", "127.0.0.1", "[::1]:80"]))
    assert not any(map(local.answers_to, ["", "192.0.2.1", "mill.invalid", "a@localhost"]))
    assert all(map(plant.answers_to, ["192.0.2.1:80", "mill.invalid:80", socket.gethostname()]))
    assert not plant.answers_to("site.invalid")


def test_tokens_are_fresh_and_weak_ones_are_refused():
    assert read_tokens({}, generate=False) == {}
    assert len({*read_tokens({}, True).values(), *read_tokens({}, True).values()}) == 4
    for weak in ("", "short"):
        with pytest.raises(InputError, match="16 to 256"):
            read_tokens({TOKEN_VARIABLE: weak}, False)
    with pytest.raises(InputError, match="its own value"):
        read_tokens({TOKEN_VARIABLE: OPERATOR, VIEW_TOKEN_VARIABLE: OPERATOR}, False)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--speed", "5"], "Add --simulate"),
        (["--simulate", "--speed", "0.5"], "1 or more"),
        (["missing.toml"], "no rig file"),
        (["--broker", "localhost"], "mqtt://HOST:PORT"),
    ],
)
def test_bad_flags_are_refused_before_anything_listens(cli, monkeypatch, flags, cause):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    monkeypatch.delenv(VIEW_TOKEN_VARIABLE, raising=False)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listened"))
    finished = cli("console", *flags)
    assert finished.code == 2 and cause in finished.err


def test_a_port_in_use_is_named(cli, console):
    port = urlsplit(console.url).port
    finished = cli("console", "--port", port, "--data", console.data)
    assert finished.code == 2 and f"port {port}" in finished.err


def test_every_page_of_the_menu_loads_and_a_wrong_address_keeps_the_frame(console):
    assert {ask(console, path).status for path in MENU.values()} == {200}
    missing = ask(console, "/nowhere")
    assert missing.status == 404 and "rb-runs" in missing.text
