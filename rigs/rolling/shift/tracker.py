"""From a stand's samples to its passes and idle track as JSON values, live and offline alike."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np

from analysis.rolling.curve import IdleCurve
from analysis.rolling.passes import Pass
from analysis.rolling.windowed import Findings, PassFinder, lead_in_s
from analysis.rolling.windowed_idle import IdlePoint, IdleReference
from analysis.rolling.windowed_samples import RecentSamples
from daq import units
from daq.recording.info import SessionInfo
from daq.recording.lead_in import Text
from daq.streams import ChannelSpec, Floats
from rigs.rolling.drive_line import load_shares
from rigs.rolling.evaluation import constants_of
from rigs.rolling.settings import StandSettings
from rigs.rolling.shift.plan import ShiftPlan
from rigs.rolling.shift.stand import stand_key

END_EVENT = "shift end"

_MEASURES = (
    *("start_s", "end_s", "mean_force_n", "peak_force_n", "uncertainty_n", "speed_rad_s"),
    *("mean_torque_nm", "peak_torque_nm", "mean_power_w", "energy_j"),
)


@dataclass
class News:
    passes: list[dict[str, Any]] = field(default_factory=list)
    idle_track: list[dict[str, Any]] = field(default_factory=list)
    found: Findings = field(default_factory=Findings)


def channels_of(stand: StandSettings, plan: ShiftPlan) -> list[str]:
    names = (stand.current, stand.speed, stand.voltage, plan.billet_channel)
    return list(dict.fromkeys(name for name in names if name))


class Tracker:
    def __init__(
        self,
        info: SessionInfo,
        stand: StandSettings,
        plan: ShiftPlan,
        specs: Mapping[str, ChannelSpec],
        calibrated: IdleCurve | None,
        state: Mapping[str, Any],
        name: str | None,
    ) -> None:
        self._info, self._stand, self._plan, self._name = info, stand, plan, name
        self._from_s = state.get("from_s", -math.inf)
        self._reference = IdleReference(calibrated, state.get("idle_reference", ()))
        self._finder = finder = PassFinder(
            constants_of(stand), calibrated, plan.window, _range_a(specs[stand.current])
        )
        self._billets = RecentSamples()
        self._inputs = [
            (name, samples, units.conversion(specs[name].unit or "", unit) if unit else (1.0, 0.0))
            for name, samples, unit in (
                (stand.current, finder.current, "A"),
                (stand.speed, finder.speed, "rad/s"),
                (stand.voltage, finder.voltage, "V"),
                (plan.billet_channel, self._billets, None),
            )
            if name
        ]

    @property
    def state(self) -> dict[str, Any]:
        return {"from_s": self._from_s, "idle_reference": list(self._reference.seen)}

    def add(self, channel: str, times_s: Floats, values: Floats) -> None:
        """`values` are in the channel's own unit."""
        first = times_s.searchsorted(self._from_s)
        for name, samples, (scale, offset) in self._inputs:
            if name == channel:
                samples.add(times_s[first:], values[first:] * scale + offset)

    def catch_up(self) -> None:
        """What was added so far is a lead-in, and its passes belong to the segment before."""
        self._finder.catch_up()

    def advance(self, texts: Iterable[Text], *, last: bool = False) -> News:
        """`texts` are those of `billet_text`, in order. `last` says that the log ends here."""
        found = self._finder.finish() if last else self._finder.advance()
        news = News(
            [
                self._pass_values(one, curve, texts)
                for one, curve in zip(found.passes, found.curves, strict=True)
            ],
            [self._idle_values(point) for point in found.idle],
            found,
        )
        # A number that is sent only when it changes holds for as long as it takes.
        oldest_s = self._billets.last_s - lead_in_s(self._plan.window)
        if len(older := self._billets.between(-math.inf, oldest_s)[0]):
            self._billets.forget_before(older[-1])
        return news

    def _pass_values(self, one: Pass, curve: IdleCurve, texts: Iterable[Text]) -> dict[str, Any]:
        return {
            "id": self._id("pass", one.start_s),
            **stand_key(self._name),
            "start_utc": self._utc(one.start_s),
            "end_utc": self._utc(one.end_s),
            **{key: float(getattr(one, key)) for key in _MEASURES},
            "billet": self._billet_at((one.start_s + one.end_s) / 2, texts),
            "complete": one.whole,
            "drive_line": load_shares(one, self._stand, curve),
            "warnings": list(one.warnings),
        }

    def _idle_values(self, point: IdlePoint) -> dict[str, Any]:
        reference = self._reference.current_for(point)
        return {
            "id": self._id("idle", point.time_s),
            **stand_key(self._name),
            "time_utc": self._utc(point.time_s),
            "time_s": point.time_s,
            "speed_rad_s": point.speed_rad_s,
            "idle_current_a": point.current_a,
            "reference_a": reference,
            "drift": point.current_a / reference - 1,
        }

    def _billet_at(self, time_s: float, texts: Iterable[Text]) -> str | None:
        if self._plan.billet_text:
            return next((text for at_s, text in reversed(list(texts)) if at_s <= time_s), None)
        numbers = self._billets.between(-math.inf, time_s)[1]
        numbers = numbers[np.isfinite(numbers)]
        return f"{numbers[-1]:.15g}" if len(numbers) else None

    def _utc(self, time_s: float) -> str:
        moment = self._info.started_utc + timedelta(seconds=time_s)
        return moment.isoformat(timespec="milliseconds")

    def _id(self, kind: str, time_s: float) -> str:
        """It names the run too: a clock that is set back between runs must not repeat an id."""
        rig = re.sub(r"\W+", "-", self._info.rig_name or self._info.rig).strip("-").lower()
        moment = self._info.started_utc + timedelta(seconds=time_s)
        stamp = f"{moment:%Y%m%dT%H%M%S}.{moment.microsecond // 100_000}Z"
        return "-".join(filter(None, (rig, self._name, kind, stamp, self._info.series[:8])))


def _range_a(spec: ChannelSpec) -> tuple[float, float]:
    if spec.raw_limits is None:
        return -math.inf, math.inf
    scale, offset = units.conversion(spec.unit or "", "A")
    low, high = sorted((raw * spec.scale + spec.offset) * scale + offset for raw in spec.raw_limits)
    return low, high
