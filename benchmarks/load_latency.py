"""From a sample that offends an interlock to the stop command, under load.

Both ends are read from one clock, outside the run's process. It starts just before the bytes with
the sample are written to the run's socket, and stops when the drive's Modbus stop request has been
read from the other. So it includes the wait for the driver's next read, and two loopback hops. It
leaves out the time in the ADC's own buffer. Each trip is a new hosted run, with the drive turning.
"""

import random
from typing import Any

import numpy as np

from benchmarks.load_stage import ADCS, INTERLOCK, Stage

# Drawn at random, so that trips fall at every phase of the run's periodic work.
_STEADY_S = (1.0, 2.0)
_PLAN = ('speeds=["60 rpm", "90 rpm", "120 rpm"]', "dwell=600 s")


def measure_trips(stage: Stage, trips: int) -> dict[str, Any]:
    chance = random.Random(1)
    times_ms = [1000 * _trip(stage, chance.uniform(*_STEADY_S)) for _ in range(trips)]
    p50, p99 = np.percentile(times_ms, [50, 99], method="inverted_cdf")
    return {
        "trips": trips,
        "p50_ms": round(float(p50), 2),
        "p99_ms": round(float(p99), 2),
        "worst_ms": round(max(times_ms), 2),
        "each_ms": [round(ms, 1) for ms in times_ms],
    }


def _trip(stage: Stage, steady_s: float) -> float:
    adc, drive = stage.adcs[ADCS[0]], stage.drive
    # The simulated drive trips on its link watchdog between two runs.
    with stage.hosting("idle", *_PLAN, "devices.drive.control.reset_fault=true") as hosted:
        run = hosted.run
        stage.wait_for(run, "its prompt", lambda: run.state().prompt)
        prompt = run.state().prompt
        assert prompt
        run.answer(prompt.id)
        stage.wait_for(run, "turning", lambda: run.state().phase.startswith("idle step"))
        stage.wait_for(run, "a live page", lambda: hosted.page_updates > 5)
        stage.pause(steady_s)
        drive.await_stop()
        adc.offend()
        stage.pause(0.25)  # reading the run's state now would compete with the taps
        stage.wait_for(run, "its end", lambda: not run.active)
        state = run.state()
    if INTERLOCK not in state.reason or adc.offended_at is None or drive.stopped_at is None:
        raise SystemExit(f"The interlock did not stop the drive: {state.error or state.reason}")
    return drive.stopped_at - adc.offended_at
