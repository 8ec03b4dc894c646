"""The processes of the load benchmarks: a simulator, a console, a browser and hosted runs."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from playwright.sync_api import Page, sync_playwright

from benchmarks.load_taps import INPUTS, LOOPBACK, AdcTap, DriveTap
from rigbook.hosting.rigs import offered_rigs
from rigbook.hosting.runs import RunHandle, launch

ADCS = ("adc0", "adc1")
RATE_HZ = 100_000
INTERLOCK = "overvoltage"
_ROOT = Path(__file__).parents[1]
_PATIENCE_S = 120.0
_QUIET_CHROMIUM = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
)


def channels_of(adc: str) -> list[str]:
    return [f"{adc}_ai{number}" for number in range(INPUTS)]


@dataclass
class Hosted:
    run: RunHandle
    pid: int
    # WebSocket messages that the run's page has received.
    page_updates: int = 0

    def memory_mb(self) -> dict[str, float]:
        """VmRSS and its peak, VmHWM. Empty once the process has ended."""
        with suppress(OSError):
            lines = map(str.split, Path(f"/proc/{self.pid}/status").read_text().splitlines())
            return {f[0][:-1]: int(f[1]) * 1024 / 1e6 for f in lines if f[0].startswith("Vm")}
        return {}


@dataclass
class Stage:
    data: Path
    adcs: dict[str, AdcTap]
    drive: DriveTap
    page: Page
    console_url: str

    def pause(self, seconds: float) -> None:
        self.page.wait_for_timeout(1000 * seconds)  # unlike a sleep, it serves the page's events

    def wait_for(self, run: RunHandle, what: str, reached: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            active = run.active
            if reached():
                return
            if not active or time.monotonic() > deadline:
                state = run.state()
                cause = state.error or state.reason or f"it is still {state.status}"
                raise SystemExit(f"The run never came to {what}: {cause}")
            self.pause(0.1)

    @contextmanager
    def hosting(self, procedure: str, *overrides: str) -> Iterator[Hosted]:
        """A run with its page open. Afterwards its process and its sessions are gone."""
        run = launch(self.data, offered_rigs(self.data)[0], procedure, overrides)
        hosted = Hosted(run, _process_of(run))

        def count(_: object) -> None:
            hosted.page_updates += 1

        def listen(connection: Any) -> None:
            connection.on("framereceived", count)

        self.page.on("websocket", listen)
        try:
            self.page.goto(f"{self.console_url}/run/{run.id}")
            yield hosted
        finally:
            if run.active:  # its session is not wanted, and its drive is simulated
                with suppress(ProcessLookupError):
                    os.kill(hosted.pid, signal.SIGKILL)
            shutil.rmtree(self.data / "sessions", ignore_errors=True)
            self.page.remove_listener("websocket", listen)


def _process_of(run: RunHandle) -> int:
    for _ in range(100):  # a new process shows its command line a moment late
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                if run.id.encode() in path.read_bytes():
                    return int(path.parent.name)
        time.sleep(0.01)
    run.stop()
    raise SystemExit("The run's process is not in /proc. This benchmark needs Linux.")


@contextmanager
def staged(example: str, folder: Path | None) -> Iterator[Stage]:
    """The shipped rig file of that name, with the ADCs added and a tap on every device."""
    if not (chromium := shutil.which("chromium")):
        raise SystemExit("This benchmark needs `chromium` on the PATH.")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder))).resolve()
        data, served = scratch / "data", scratch / "served.toml"
        ports = _free_ports("drive", *ADCS)
        _write_rig(served, example, ports)
        simulator = stack.enter_context(_rigbook("simulate", str(served), "--json"))
        _read_until(simulator, "simulator", "}")
        adcs = {name: stack.enter_context(closing(AdcTap(ports[name]))) for name in ADCS}
        drive = stack.enter_context(closing(DriveTap(ports["drive"])))
        tapped = {name: tap.port for name, tap in adcs.items()} | {"drive": drive.port}
        _write_rig(data / "rigs" / "load.toml", example, tapped)
        console = stack.enter_context(_rigbook("console", "--port", "0", "--data", str(data)))
        url = _read_until(console, "console", "Console: ").removeprefix("Console: ")
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET_CHROMIUM)
        stack.callback(browser.close)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(1000 * _PATIENCE_S)
        yield Stage(data, adcs, drive, page, url)


def _free_ports(*names: str) -> dict[str, int]:
    with ExitStack() as stack:
        servers = {name: stack.enter_context(socket.create_server((LOOPBACK, 0))) for name in names}
        return {name: server.getsockname()[1] for name, server in servers.items()}


def _write_rig(path: Path, example: str, ports: dict[str, int]) -> None:
    text = (_ROOT / "config" / "rigs" / f"{example}.toml").read_text(encoding="utf-8")
    lines = [re.sub(r'"tcp://[^"]*"', f'"tcp://{LOOPBACK}:{ports["drive"]}"', text)]
    for adc in ADCS:
        address = f'address = "socket://{LOOPBACK}:{ports[adc]}"'
        lines += [f"[devices.{adc}]", 'driver = "dataq"', address, f'rate = "{RATE_HZ} Hz"']
        for number, name in enumerate(channels_of(adc)):
            lines += [f"[channels.{name}]", f'source = "{adc}.ai{number}"', 'unit = "V"']
    lines += [f"[interlocks.{INTERLOCK}]", f'channel = "{channels_of(ADCS[0])[0]}"', 'max = "5 V"']
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines), encoding="utf-8")


@contextmanager
def _rigbook(*arguments: str) -> Iterator[IO[str]]:
    command = [sys.executable, "-c", "from rigbook.cli.main import main; main()", *arguments]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            command, cwd=_ROOT, stdout=subprocess.PIPE, stderr=log, text=True
        ) as process,
    ):
        try:
            assert process.stdout
            yield process.stdout
        except BaseException:
            log.seek(0)
            sys.stderr.writelines(log.readlines()[-10:])
            raise
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()


def _read_until(output: IO[str], who: str, sign: str) -> str:
    for line in output:
        if sign in line:
            return line.strip()
    raise SystemExit(f"The {who} ended before it served anything.")
