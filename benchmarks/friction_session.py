"""A session of a reversing stand at 1 kHz, of any length, whose passes are known."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder
from daq.recording.session import Session
from daq.streams import Block, ChannelSpec, StreamSpec

RATE_HZ = 1000
# Each pass runs up from rest, rolls, and runs down. The next goes the other way.
PASS_S, BITE_S, EXIT_S = 13, 4.0, 9.0
_RAMPS_S = (0.5, 2.5, 10.5, 12.5)
_SPEEDS_RAD_S = (20, -30, 40, -50, 25, -35)
_MOTOR_CONSTANT, _RADIUS_M, _GEAR_RATIO, _INERTIA = 9.5, 0.15, 4, 220.0
STAND = {"motor_constant": _MOTOR_CONSTANT, "roll_radius": _RADIUS_M, "gear_ratio": _GEAR_RATIO}
_NOISE = np.array([[13.0], [0.03]])
_PASSES_TO_A_BLOCK = 20
_AMPERES_PER_COUNT, _RAD_S_PER_COUNT = 0.1, 0.002


def write_session(path: Path, hours: float) -> Floats:
    """Gives the force of each pass in N."""
    random = np.random.default_rng(0)
    loads_a = random.uniform(500, 1200, round(hours * 3600 / PASS_S))
    times = np.arange(PASS_S * RATE_HZ) / RATE_HZ
    loaded, turning = (times >= BITE_S) & (times < EXIT_S), np.interp(times, _RAMPS_S, (0, 1, 1, 0))
    empty = [_unloaded(speed * turning) for speed in _SPEEDS_RAD_S]
    # Drawing fresh noise for every sample would take longer than the benchmark.
    noise = _NOISE * random.normal(size=(2, 1 << 21))
    scales = np.array([[_AMPERES_PER_COUNT], [_RAD_S_PER_COUNT]])

    def counts(number: int) -> Floats:
        kind, first = number % len(empty), random.integers(noise.shape[1] - len(times))
        samples: Floats = empty[kind] + noise[:, first : first + len(times)]
        samples[0] += np.sign(_SPEEDS_RAD_S[kind]) * loads_a[number] * loaded
        return np.asarray(np.rint(samples / scales))

    stand = STAND | {"roll_radius": f"{_RADIUS_M} m"}
    info = SessionInfo(rig="rolling", procedure="passes", settings={"rolling": stand})
    channels = (
        ChannelSpec("current", "A", _AMPERES_PER_COUNT),
        ChannelSpec("speed", "rad/s", _RAD_S_PER_COUNT),
    )
    recorder = Recorder(path, info)
    try:
        recorder.add_stream(StreamSpec("drive", channels, regular=True))
        for first in range(0, len(loads_a), _PASSES_TO_A_BLOCK):
            numbers = range(first, min(first + _PASSES_TO_A_BLOCK, len(loads_a)))
            block = np.hstack([counts(number).astype(np.int16) for number in numbers])
            recorder.wait_for_room()
            recorder.append("drive", Block.clocked(block, float(first * PASS_S), RATE_HZ))
    finally:
        recorder.finish("done")
    return loads_a * _GEAR_RATIO * _MOTOR_CONSTANT / (2 * _RADIUS_M)


def write_table(session_path: Path, path: Path) -> None:
    """The session's samples as a CSV."""
    with Session(session_path) as session, path.open("w", newline="") as file:
        file.write("Time [s],Current [A],Speed [rad/s]\n")
        for (times, current), (_, speed) in zip(
            session["current"].chunks(), session["speed"].chunks(), strict=True
        ):
            pd.DataFrame(np.transpose([times, current, speed])).round(3).to_csv(
                file, header=False, index=False
            )


def _unloaded(speed: Floats) -> Floats:
    idle = np.tanh(speed / 0.2) * (425 + 0.7 * np.abs(speed) - 0.008 * speed**2)
    return np.stack([idle + _INERTIA / _MOTOR_CONSTANT * np.gradient(speed) * RATE_HZ, speed])
