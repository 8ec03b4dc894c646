"""Logs of random mills, each with a random mixture of the troubles that plants' logs have."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import bilinear, lfilter

from analysis.arrays import Floats
from analysis.rolling.signals import EFFORT, SPEED, VOLTAGE
from analysis.rolling.stand import Stand

STEP_S = 0.002
SCHEDULES = ("bars", "reversing", "coils", "busy")
# Each trouble, and its chance.
TROUBLES = {
    "warming": 0.3, "zero offset": 0.3, "base speed": 0.15, "voltage": 0.15, "torque": 0.2,
    "filtered speed": 0.2, "filtered current": 0.15, "whole numbers": 0.3, "uneven stamps": 0.3,
    "coloured noise": 0.3, "opposite sign": 0.15, "zeroed": 0.15, "frozen": 0.15, "missing": 0.15,
    "slow bites": 0.2, "untold field": 0.1,
}  # fmt: skip

Corners = list[tuple[float, float]]


@dataclass(frozen=True)
class MillLog:
    channels: dict[str, tuple[Floats, Floats]]
    stand: Stand
    passes: list[tuple[float, float, float]]  # half-height edges, and the mean force between them
    about: str


def random_log(seed: int) -> MillLog:
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    has = {name for name, chance in TROUBLES.items() if random.random() < chance}
    has -= {"base speed", "voltage", "untold field"} if "torque" in has else set()
    # At one speed, nothing in a current can show a weakened field.
    has -= {"untold field"} if SCHEDULES[seed % len(SCHEDULES)] == "busy" else set()
    schedule, rated, top = SCHEDULES[seed % len(SCHEDULES)], between(2e3, 3e5), between(20, 120)
    corners, bars = _schedule(schedule, random)
    times = np.arange(0, corners[-1][0], STEP_S)
    wanted = top * np.interp(times, *np.array(corners).T)
    flank_s = between(0.1, 0.4) if "slow bites" in has else between(0.01, 0.05)
    load, heavy, spans = np.zeros(len(times)), between(0.3, 1.2) * rated, []
    for start, end in bars:
        shape = np.clip(np.minimum(times - start, end - times) / flank_s + 0.5, 0, 1)
        waves = 1 + 0.05 * np.sin(7 * (times - start) / (end - start) + random.uniform(0, 6))
        load += heavy * random.uniform(0.5, 1) * shape * waves
        spans.append((start, end))
    dry, share = between(0.015, 0.1) * rated, np.abs(wanted) / top
    idle = dry * (
        1 + 0.25 * np.exp(-share / 0.05) + between(0.05, 1) * share + between(0.01, 0.3) * share**2
    )
    if "warming" in has:
        idle *= 1 + between(0.2, 0.7) * np.exp(-times / between(300, 1500))
    drag = (idle + load) * np.tanh(wanted / (0.003 * top))
    inertia = rated * between(0.6, 3) / top
    speed, torque = _speed_loop(wanted, drag, inertia, between(6, 20))

    constant = 1.0 if "torque" in has else rated / between(300, 4000)
    base = 0.55 * top if has & {"base speed", "voltage", "untold field"} else np.inf
    flux = _lagged(np.minimum(1, base / np.maximum(np.abs(speed), 1e-9)), 0.1)
    effort, full = torque / (constant * flux), rated / constant
    signals = {EFFORT: effort, SPEED: speed}
    if "voltage" in has:
        signals[VOLTAGE] = constant * (flux * speed + 0.04 * base * effort / full)
    sizes = {
        EFFORT: full * between(0.001, 0.015),
        SPEED: top * between(1e-4, 1.5e-3),
        VOLTAGE: 0.002 * constant * top,
    }
    for role in signals:
        noise = random.normal(size=len(times))
        noise = (
            0.5 * _lagged(noise, 0.03) / _lagged(noise, 0.03).std()
            if "coloured noise" in has
            else noise
        )
        signals[role] = signals[role] + sizes[role] * noise
    for role, trouble in ((SPEED, "filtered speed"), (EFFORT, "filtered current")):
        signals[role] = (
            _lagged(signals[role], between(0.03, 0.25)) if trouble in has else signals[role]
        )
    signals[EFFORT] += random.uniform(-0.01, 0.01) * full * ("zero offset" in has)
    signals[EFFORT] *= -1 if "opposite sign" in has else 1
    if "whole numbers" in has:
        for role, step in ((EFFORT, full / 1000), (SPEED, top / 1000)):
            signals[role] = step * np.floor(signals[role] / step + 0.5).astype(np.float64)

    rate_hz = float(random.choice([10, 20, 50, 100, 250]))
    stamps = np.arange(0, times[-1], 1 / rate_hz)
    stamps += random.uniform(0, 0.7 / rate_hz, len(stamps)) * ("uneven stamps" in has)
    rows = np.minimum(np.round(stamps / STEP_S).astype(int), len(times) - 1)
    logged = {role: values[rows] for role, values in signals.items()}
    for trouble in sorted(has & {"zeroed", "frozen", "missing"}):
        at_s = random.uniform(0.1, 0.9) * times[-1]
        lost = (stamps > at_s) & (stamps < at_s + between(2, 5))
        for values in logged.values():
            values[lost] = {"zeroed": 0, "frozen": values[lost][0], "missing": np.nan}[trouble]

    stand = Stand(
        None if "torque" in has else constant,
        0.25,
        base_speed=base if "base speed" in has and "voltage" not in has else None,
        logs_current="torque" not in has,
    )
    passes = [
        (max(start, 0), end, 2 * float(load[(times >= start) & (times < end)].mean()))
        for start, end in spans
    ]
    about = ", ".join([schedule, f"{rate_hz:g} Hz", *sorted(has)])
    return MillLog(
        {role: (times[rows], values) for role, values in logged.items()}, stand, passes, about
    )


def _schedule(kind: str, random: np.random.Generator) -> tuple[Corners, Corners]:
    """Times with shares of the top speed, and the bite and exit of each pass."""
    corners, bars, at = [(0.0, 0.0), (2.0, 0.0)], [], 2.0
    if kind == "busy":
        at = -random.uniform(0, 10)
        for _ in range(6):
            bars.append((at, at := at + random.uniform(15, 30)))
            at += random.uniform(1.5, 3)
        return [(0.0, 0.9), (at, 0.9)], bars
    for number in range(3 if kind == "coils" else 6):
        fast = random.uniform(0.5, 1)
        if kind == "bars":
            length = random.uniform(1.5, 10)
            corners += [(at + 4, fast), (at + length + 12, fast)]
            bars.append((at + 8, at + 8 + length))
            at += length + 12
            continue
        sign, slow, wait, ramp, flat = (
            (-1) ** number,
            0.3,
            random.uniform(1, 2),
            2.5,
            random.uniform(1, 5),
        )
        if kind == "coils":
            sign, slow, wait, ramp, flat = (
                1,
                0.15,
                random.uniform(5, 12),
                10.0,
                random.uniform(20, 90),
            )
        times = at + np.cumsum([1.5, wait, 0.5, ramp, flat, ramp, 0.5, wait / 2, 1.5, 1.5])
        shares = [slow, slow, slow, fast, fast, slow, slow, slow, 0, 0]
        corners += [
            (time, sign * share) for time, share in zip(times.tolist(), shares, strict=True)
        ]
        bars.append((float(times[1]), float(times[6])))
        at = float(times[-1])
    return corners, bars


def _speed_loop(
    wanted: Floats, drag: Floats, inertia: float, crossover: float
) -> tuple[Floats, Floats]:
    """Speed and motor torque under a PI controller, by the bilinear transform."""
    poles = [1, crossover, crossover**2 / 4]
    speed = wanted[0] + lfilter(*bilinear(poles[1:], poles, 1 / STEP_S), wanted - wanted[0])
    speed -= lfilter(*bilinear([1 / inertia, 0], poles, 1 / STEP_S), drag - drag[0])
    return speed, drag + inertia * np.gradient(speed, STEP_S)


def _lagged(values: Floats, seconds: float) -> Floats:
    gain = STEP_S / (seconds + STEP_S)
    lagged: Floats = lfilter([gain], [1, gain - 1], values - values[0]) + values[0]
    return lagged
