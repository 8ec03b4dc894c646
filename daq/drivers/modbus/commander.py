"""Keeps the drive told what is wanted of it, and watches what it does."""

from contextlib import suppress
from dataclasses import dataclass

from daq.device import DeviceContext
from daq.drivers.modbus.client import Client, Reading
from daq.drivers.modbus.motion import CONTROL_WORD, REFERENCE, SPEED, STATUS_WORD, Motion
from daq.errors import DeviceError

# A stalled poll must not turn the ramp into a step.
_LONGEST_RAMP_STEP_S = 0.25


@dataclass(frozen=True)
class Observation:
    time_s: float
    status: int
    speed: float
    # What the drive had acknowledged before this was read.
    word: int | None
    reference: float | None


class Commander:
    """Only the polling and the stop write, so the commands die with the polling."""

    def __init__(self, motion: Motion, client: Client, context: DeviceContext) -> None:
        self.latest: Observation | None = None
        self.target = 0.0
        self.must_run = False
        # Why the drive may never be started again.
        self.barred: str | None = None
        self.spans = client.plan([STATUS_WORD, SPEED])
        self._motion = motion
        self._client = client
        self._context = context
        self._word: int | None = None  # None until the drive is ours to command
        self._reference = 0.0
        self._sent_word: int | None = None
        self._sent_reference: float | None = None
        self._fed_s = self._ramped_s = 0.0

    def command(self, word: int) -> None:
        self.check_not_barred()
        self._word = word

    def check_not_barred(self) -> None:
        if self.barred is not None:
            raise DeviceError(self.barred)

    def zero_reference(self) -> None:
        self.target = self._reference = 0.0
        self._sent_reference = None

    def halt(self, barred: str | None = None) -> None:
        """Make the stop the next thing written, if the drive is ours."""
        self.must_run = False
        self.zero_reference()
        if self._word is not None:
            self._word = self._motion.profile.stop_word(self._motion.settings.stop)
            self.barred = self.barred or barred

    async def stop_now(self) -> None:
        self._word = self._motion.profile.off_word  # takes command of a drive never started
        self.halt(f"{self._context.name} has been made safe, and stays stopped for this run.")
        await self._write_word(urgent=True)
        with suppress(DeviceError):  # the stop has arrived, and that is what counts
            await self._write_reference(urgent=True)

    def observe(self, reading: Reading) -> Observation:
        self.latest = seen = Observation(
            reading.time_s,
            int(reading.raw[STATUS_WORD]) & 0xFFFF,
            self._motion.speed.to_rad_s(reading.raw[SPEED]),
            self._sent_word,
            self._sent_reference,
        )
        profile = self._motion.profile
        if self.must_run and (what := profile.interruption(seen.status)):
            raise DeviceError(
                f"{self._context.name} {what} ({profile.describe(seen.status)}). "
                "Its panel shows the cause."
            )
        return seen

    async def service(self) -> None:
        """Advance the ramp, send what has changed, and feed the link watchdog."""
        now_s = self._context.clock.now()
        step = self._motion.ramp * min(now_s - self._ramped_s, _LONGEST_RAMP_STEP_S)
        self._ramped_s = now_s
        if self._word is None:
            return
        self._reference = min(max(self.target, self._reference - step), self._reference + step)
        # The reference goes first, so that a start never finds an old one.
        if self._reference != self._sent_reference:
            await self._write_reference()
        if self._word != self._sent_word or now_s - self._fed_s >= self._motion.settings.keep_alive:
            self._fed_s = now_s
            await self._write_word()

    async def _write_word(self, urgent: bool = False) -> None:
        sent = await self._client.write(CONTROL_WORD, lambda: self._word or 0, urgent=urgent)
        self._sent_word = int(sent)

    async def _write_reference(self, urgent: bool = False) -> None:
        sent = self._reference

        def raw() -> float:
            nonlocal sent
            sent = self._reference
            return self._motion.reference.to_raw(sent)

        await self._client.write(REFERENCE, raw, urgent=urgent)
        self._sent_reference = sent
