from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.signal import lfilter

from analysis.rolling.signals import EFFORT, SPEED, VOLTAGE, Recording
from analysis.rolling.stand import Stand

REVERSING = [
    (0, 0), (1, 0), (3, 30), (11, 30), (14, -25), (22, -25), (26, 50), (34, 50), (37, 0), (39, 0),
]  # fmt: skip
LOADS = [(5, 8, 900), (16, 19, 1200), (28, 31, 600)]


@dataclass
class Made:
    times: np.ndarray
    current: np.ndarray
    speed: np.ndarray
    voltage: np.ndarray
    stand: Stand
    truth: list  # start, end, mean force

    def log(self, with_voltage=False, gaps_s=(), **more):
        channels = {EFFORT: self.current, SPEED: self.speed} | more
        channels |= {VOLTAGE: self.voltage} if with_voltage else {}
        chunk = {role: (self.times, values) for role, values in channels.items()}
        return Recording(lambda: iter([chunk]), gaps_s)

    def with_inertia(self, inertia):
        return replace(self.stand, inertia=inertia)


def make_log(
    profile=REVERSING,
    loads=LOADS,
    rate=200,
    size=1.0,
    idle=(424.8, 0.7188, -0.00806),
    noise=13.3,
    speed_noise=0.03,
    speed_step=0.0,
    jitter=0.0,
    base_speed=np.inf,
    seed=0,
):
    """A stand whose speed dips at each bite. Loads are in full-field amperes; `size` scales all."""
    rng = np.random.default_rng(seed)
    step = 0.001
    fine = np.arange(0, profile[-1][0], step)

    def lag(values, seconds):
        gain = step / seconds
        return lfilter([gain], [1, gain - 1], values - values[0]) + values[0]

    load = np.zeros_like(fine)
    for start, end, amperes in loads:
        load[max(round(start / step), 0) : round(end / step)] = amperes
    inertia_term = 220 / 9.5
    dip = lag(load - lag(load, 0.1), 0.1) * 0.1 / inertia_term
    wanted = lag(np.interp(fine, *np.transpose(profile)), 0.05)
    speed = wanted - np.sign(wanted) * dip
    field = np.minimum(1, base_speed / np.maximum(np.abs(speed), 1e-9))
    friction = (np.polynomial.polynomial.polyval(np.abs(speed), idle) + load) / field
    current = np.tanh(speed / 0.2) * friction + inertia_term * np.gradient(speed, step) / field
    times = np.arange(0, fine[-1], 1 / rate)
    times = times + jitter / rate * rng.uniform(-0.5, 0.5, len(times))

    def sampled(values, scatter):
        return np.interp(times, fine, values) + rng.normal(0, scatter, len(times))

    logged_speed = sampled(speed, speed_noise)
    if speed_step:
        logged_speed = np.round(logged_speed / speed_step) * speed_step
    stand = Stand(9.5, 0.15, gear_ratio=4, efficiency=0.9)
    return Made(
        times,
        size * sampled(current, noise),
        logged_speed,
        sampled(0.02 * current + 9.5 * field * speed, 1.0),
        stand,
        [(start, end, size * amperes * 4 * 0.9 * 9.5 / 0.3) for start, end, amperes in loads],
    )


@pytest.fixture(scope="session")
def make():
    return make_log


@pytest.fixture(scope="session")
def staircase():
    speeds = enumerate(range(10, 71, 10))
    return [(0, 0), *((4 * n + offset, speed) for n, speed in speeds for offset in (0.6, 4))]
