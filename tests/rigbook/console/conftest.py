import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from rigbook.hosting.runs import active_runs

ROOT = Path(__file__).resolve().parents[3]
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser(tool):
    """Sync Playwright keeps an event loop running, so it must not outlive a module.

    For the same reason a module that uses it can hold no async test, and no `asyncio.run`.
    """
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET_CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser):
    """Opens pages that share no cookies. A script error or a foreign request fails the test."""
    contexts, faults = [], []

    def check_address(url):
        parts = urlsplit(url)
        if parts.scheme not in ("data", "blob", "about") and parts.hostname != "127.0.0.1":
            faults.append(f"request to {url}")

    def check_message(message):
        # Refusals and lost connections are logged as errors too, and tests cause them on purpose.
        network = message.text.startswith(("Failed to load resource", "WebSocket connection to"))
        if message.type == "error" and not network:
            faults.append(message.text)

    def watch(page):
        page.on("pageerror", lambda error: faults.append(f"script error: {error.stack or error}"))
        page.on("websocket", lambda socket: check_address(socket.url))

    def open_page():
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: check_address(request.url))
        context.on("console", check_message)
        context.on("page", watch)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()


@dataclass
class RunningConsole:
    url: str  # with no slash at the end
    data: Path
    process: subprocess.Popen
    links: dict  # with a token, by role


def consoles(tmp_path_factory):
    started = []

    def start(*flags, data=None, env=None):
        data = data or tmp_path_factory.mktemp("data")
        program = [sys.executable, "-c", "from rigbook.cli.main import main; main()"]
        command = [*program, "console", "--port", "0", "--data", str(data), *map(str, flags)]
        # NiceGUI behaves differently when it sees pytest's variables.
        unwanted = ("PYTEST_", "RIGBOOK_CONSOLE_")
        kept = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
        process = subprocess.Popen(
            command, cwd=ROOT, env=kept | (env or {}), stdout=subprocess.PIPE, text=True
        )
        started.append((process, data))
        printed = {}
        while "Data" not in printed:
            line = process.stdout.readline()
            assert line, "the console ended before it served anything"
            name, _, value = line.strip().partition(": ")
            printed[name] = value
        links = {role: printed[role] for role in ("operator", "viewer") if role in printed}
        return RunningConsole(printed["Console"], data, process, links)

    yield start
    for process, data in started:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()
            process.stdout.close()
            for run in active_runs(data):  # by design they outlive their console
                run.stop()


@pytest.fixture
def start_console(tmp_path_factory):
    """`start_console(*flags, data=None, env=None)` serves a console on a free loopback port."""
    yield from consoles(tmp_path_factory)


@pytest.fixture(scope="module")
def start_module_console(tmp_path_factory):
    """The same, for a console that a module's tests share."""
    yield from consoles(tmp_path_factory)
