"""A pendulum with dry and viscous friction, whose tip may cut a flat specimen at the bottom."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from simulators.model import Samples

_POINTS = 400


@dataclass(frozen=True)
class Cut:
    """A cone on a circular path. Its force is a pressure on the groove's cross-section."""

    radius_m: float
    depth_m: float
    half_angle_rad: float
    pressure_pa: float

    @property
    def entry_rad(self) -> float:
        return math.acos(1 - self.depth_m / self.radius_m)

    def force_n(self, angle_rad: float) -> float:
        depth_m = max(self.depth_m - self.radius_m * (1 - math.cos(angle_rad)), 0.0)
        return self.pressure_pa * depth_m**2 * math.tan(self.half_angle_rad)


@dataclass(frozen=True)
class Stretch:
    """A part of the motion, in points close enough to be joined by straight lines."""

    times_s: Samples
    angles_rad: Samples
    speeds_rad_s: Samples
    forces_n: Samples
    work_j: float


@dataclass(frozen=True)
class Pendulum:
    inertia_kg_m2: float
    # m·g·r
    weight_moment_nm: float
    dry_friction_nm: float
    viscous_friction_nm_s: float

    @property
    def period_s(self) -> float:
        return math.tau * math.sqrt(self.inertia_kg_m2 / self.weight_moment_nm)

    def swing(self, start_s: float, angle_rad: float, cut: Cut | None = None) -> Iterator[Stretch]:
        """From rest until friction holds the arm. The tip cuts on the first pass only."""
        while self.weight_moment_nm * abs(math.sin(angle_rad)) > self.dry_friction_nm:
            way, speed = -math.copysign(1.0, angle_rad), 0.0
            legs: list[tuple[float | None, Cut | None]] = [(None, None)]
            if cut is not None:
                legs = [(-way * cut.entry_rad, None), (way * cut.entry_rad, cut), *legs]
            for goal_rad, cutting in legs:
                stretch, arrived = self._move(start_s, angle_rad, speed, way, goal_rad, cutting)
                yield stretch
                if goal_rad is not None and not arrived:
                    return  # stuck in the specimen
                start_s, angle_rad = stretch.times_s[-1], stretch.angles_rad[-1]
                speed = stretch.speeds_rad_s[-1]
            cut = None

    def _move(
        self,
        start_s: float,
        angle_rad: float,
        speed: float,
        way: float,
        goal_rad: float | None,
        cut: Cut | None,
    ) -> tuple[Stretch, bool]:
        """One way, until the arm stops or arrives at `goal_rad`."""

        def rates(_: float, state: Samples) -> list[float]:
            angle, speed = state[0], state[1]
            cutting_nm = cut.force_n(angle) * cut.radius_m if cut else 0.0
            resisting_nm = (
                self.weight_moment_nm * math.sin(angle)
                + self.viscous_friction_nm_s * speed
                + way * (self.dry_friction_nm + cutting_nm)
            )
            return [speed, -resisting_nm / self.inertia_kg_m2, cutting_nm * way * speed]

        ends = [_end_when(lambda state: way * state[1])]
        if goal_rad is not None:
            ends.append(_end_when(lambda state: way * (goal_rad - state[0])))
        solved = solve_ivp(
            rates,
            (start_s, start_s + 10 * self.period_s),
            [angle_rad, speed, 0.0],
            events=ends,
            dense_output=True,
            rtol=1e-8,
            atol=1e-10,
        )
        assert solved.sol is not None
        assert solved.t_events is not None
        times = np.linspace(start_s, solved.t[-1], _POINTS)
        angles, speeds, work = solved.sol(times)
        forces = np.array([cut.force_n(each) for each in angles]) if cut else np.zeros(_POINTS)
        return Stretch(times, angles, speeds, forces, float(work[-1])), not solved.t_events[0].size


def _end_when(left: Callable[[Samples], float]) -> Callable[[float, Samples], float]:
    """An event for solve_ivp: `left` has fallen to zero."""

    def event(_: float, state: Samples) -> float:
        return left(state)

    vars(event).update(terminal=True, direction=-1)
    return event
