"""The stand's plots. Each keeps only what it draws, thinned, and not the whole log."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from analysis.rolling.curve import IdleCurve
from analysis.rolling.friction import Friction
from analysis.rolling.idle import IdleRun
from analysis.rolling.motion import Motion
from analysis.rolling.passes import Pass
from daq.streams import Floats
from rigs.plotting import envelope
from rigs.result import Plot
from rigs.rolling.scales import RPM, prefixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS, _PANELS_ACROSS = 12, 3
_NUMBERED = 30
_FEW_POINTS = 60


def idle_curve(curve: IdleCurve) -> Plot:
    def draw(figure: "Figure") -> None:
        low, high = curve.speed_range
        speeds = np.linspace(low - 0.02 * high, 1.02 * high, 200)
        fitted, band = curve.current(speeds), curve.band(speeds)
        axes = figure.subplots()
        few = len(curve.point_speeds) <= _FEW_POINTS
        axes.plot(
            curve.point_speeds * RPM,
            curve.point_currents,
            "o",
            color="C1",
            markersize=5 if few else 2,
            zorder=3 if few else 1,
            rasterized=not few,
            label="Measured",
        )
        axes.plot(speeds * RPM, fitted, color="C0", label="Fit")
        axes.fill_between(
            speeds * RPM,
            fitted - band,
            fitted + band,
            color="C0",
            alpha=0.2,
            lw=0,
            label="95 % band",
        )
        axes.set(xlabel="Motor speed, rpm", ylabel="Idle current, A")
        figure.legend(loc="outside upper right", ncols=3, frameon=False)

    return Plot("Idle curve", draw, "Each point is a mean of the current with the stand empty.")


def idle_run(run: IdleRun) -> Plot:
    shaded = [(step.start_s, step.end_s) for step in run.steps]
    caption = "The shaded parts are steady, and give the points of the curve."
    return _timeline("The idle run", caption, run.motion, run.curve, shaded)


def overview(friction: Friction) -> Plot:
    shaded = [(one.start_s, one.end_s) for one in friction.passes]
    caption = "Passes are shaded. Elsewhere the current leaves idle only to change the speed."
    caption = caption if shaded else "No pass was found."
    return _timeline("The whole log", caption, friction.motion, friction.curve, shaded)


def forces(passes: Sequence[Pass]) -> list[Plot]:
    """F(t) of each pass; of many passes, the trend and F(t) of the heaviest."""
    if not passes:
        return []
    factor, unit = prefixed(max(one.peak_force_n for one in passes), "N")
    heaviest = sorted(range(len(passes)), key=lambda index: -passes[index].peak_force_n)
    shown = {index + 1: passes[index] for index in sorted(heaviest[:_PANELS])}
    across = min(len(shown), _PANELS_ACROSS)
    down = -(-len(shown) // across)

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
        for axes, (number, one) in zip(panels, shown.items(), strict=False):
            axes.axhline(0, color="0.6", linewidth=0.6)
            axes.plot(*envelope(one.times_s, one.force_n * factor, 800), linewidth=1)
            axes.hlines(one.mean_force_n * factor, one.start_s, one.end_s, "C1", "dashed")
            axes.set_title(f"Pass {number}", fontsize="medium")
            axes.locator_params(axis="x", nbins=4)
            axes.ticklabel_format(axis="x", useOffset=False)
        for axes in panels[len(shown) :]:
            axes.remove()
        figure.supxlabel("Time, s", fontsize="medium")
        figure.supylabel(f"Friction force, {unit}", fontsize="medium")

    def draw_trend(figure: "Figure") -> None:
        axes, numbers = figure.subplots(), np.arange(1, len(passes) + 1)
        means, doubts, peaks = factor * np.transpose(
            [(one.mean_force_n, one.uncertainty_n, one.peak_force_n) for one in passes]
        )
        axes.errorbar(numbers, means, doubts, fmt=".", label="Mean, ± 95 %")
        axes.plot(numbers, peaks, "_", label="Peak")
        axes.set(xlabel="Pass", ylabel=f"Friction force, {unit}")
        figure.legend(loc="outside upper right", ncols=2, frameon=False)

    caption = "The dashed line is the mean, from first contact to exit."
    if len(shown) == len(passes):
        return [Plot("Force in each pass", draw, caption, 0.8 + 1.7 * down)]
    return [
        Plot("Force from pass to pass", draw_trend),
        Plot(f"The {_PANELS} passes with the highest peaks", draw, caption, 0.8 + 1.7 * down),
    ]


def _timeline(
    title: str,
    caption: str,
    motion: Motion,
    curve: IdleCurve,
    shaded: Sequence[tuple[float, float]],
) -> Plot:
    log = motion.log
    times = log.times_s()

    def line(values: Floats) -> tuple[Floats, Floats]:
        return envelope(times, np.where(log.missing, np.nan, values))

    current, speed = line(log.current_a), line(log.speed_rad_s * RPM)
    idle = line(curve.current(motion.speed) * motion.polarity * motion.turning)

    def draw(figure: "Figure") -> None:
        upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        upper.plot(*current, linewidth=0.7, label="Current")
        upper.plot(*idle, linewidth=1, label="Idle curve")
        lower.plot(*speed, linewidth=1, color="C2")
        bars = [(start, end - start) for start, end in shaded]
        for axes in (upper, lower):
            tall = axes.get_xaxis_transform()
            axes.broken_barh(bars, (0, 1), transform=tall, color="0.5", alpha=0.18, linewidth=0)
        for number, (start, width) in enumerate(bars if len(bars) <= _NUMBERED else (), 1):
            tall = upper.get_xaxis_transform()
            upper.text(start + width / 2, 1.02, str(number), transform=tall, ha="center")
        upper.set(ylabel="Current, A")
        lower.set(xlabel="Time, s", ylabel="Speed, rpm")
        figure.legend(loc="outside upper right", ncols=2, frameon=False)

    return Plot(title, draw, caption, 4.2)
