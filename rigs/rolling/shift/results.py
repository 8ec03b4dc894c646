"""A segment of a shift as text, tables and JSON."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rigs.formatting import plus_minus, significant
from rigs.result import Plot, Result, Table
from rigs.rolling import drive_line
from rigs.rolling.scales import RPM, prefixed
from rigs.rolling.shift.announcements import drift_text, overload_text
from rigs.rolling.shift.plan import ShiftPlan
from rigs.rolling.shift.tracker import News

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Mapping[str, Any]]

_METHOD = (
    "The friction force on each roll follows from the drive current, less the idle current and "
    "the inertia's share. Each pass is measured in the window of the log that ends just after it, "
    "and belongs to the segment in which that window ends. Uncertainties are 95 % intervals. The "
    "idle current is the median over steady, empty running; its reference is the calibration, or "
    "else the first current seen at that speed."
)
_NAMED_OVERLOADS = 5


def shift_result(all_news: Iterable[News], plan: ShiftPlan, segment: int) -> Result:
    passes, track, failures = [], [], []
    spectrum, light = drive_line.LoadSpectrum(), drive_line.LightLoad()
    for news in all_news:
        spectrum += drive_line.load_spectrum(news.found.passes)
        light += news.found.light_load
        passes += news.passes
        track += news.idle_track
        failures += news.found.failures
    warnings = _pass_warnings(passes)
    worst = max(track, key=lambda point: abs(point["drift"]), default=None)
    if worst and abs(worst["drift"]) > plan.idle_drift:
        warnings.append(drift_text(worst))
    if failures:
        warnings.append(
            f"Passes could not be measured in {len(failures)} window(s), the first of which ends "
            f"at {failures[0][0]:.0f} s. {failures[0][1]}"
        )
    return Result(
        title="Rolling stand: shift" + (f", segment {segment + 1}" if segment else ""),
        summary=_summary(passes),
        values={
            "passes": passes,
            "idle_track": track,
            "load_spectrum": drive_line.spectrum_values(spectrum),
            "turning_s": light.turning_s,
            "below_ten_idle_torques_s": light.below_s,
        },
        warnings=warnings,
        tables=[_passes_table(passes), drive_line.spectrum_table(spectrum)] if passes else [],
        plots=[
            *([_forces_plot(passes), drive_line.spectrum_plot(spectrum)] if passes else []),
            *([_drift_plot(track, plan.idle_drift)] if track else []),
        ],
        method=_METHOD,
    )


def _summary(passes: Rows) -> str:
    if not passes:
        return "No pass ended in this segment."
    peak = max(one["peak_force_n"] for one in passes)
    factor, unit = prefixed(abs(peak), "N")
    return (
        f"{len(passes)} pass{'es' * (len(passes) > 1)} ended in this segment. "
        f"The highest peak force is {significant(peak * factor)} {unit}."
    )


def _pass_warnings(passes: Rows) -> list[str]:
    overloads = [
        overload_text(one, load) for one in passes for load in one["drive_line"] if load["alarm"]
    ]
    warnings = overloads[:_NAMED_OVERLOADS]
    if more := len(overloads) - len(warnings):
        warnings.append(f"{more} more overload alarms are among the passes.")
    doubts = [warning for one in passes for warning in one["warnings"]]
    return warnings + [
        f"{doubts.count(doubt)} of {len(passes)} passes: {doubt}."
        for doubt in dict.fromkeys(doubts)
    ]


def _passes_table(passes: Rows) -> Table:
    factor, unit = prefixed(max(abs(one["peak_force_n"]) for one in passes), "N")
    rows = [
        (
            one["start_utc"][11:19] + ("" if one["complete"] else "*"),
            one["billet"] or "–",
            f"{one['end_s'] - one['start_s']:.1f}",
            f"{one['speed_rad_s'] * RPM:.0f}",
            plus_minus(one["mean_force_n"] * factor, one["uncertainty_n"] * factor),
            significant(one["peak_force_n"] * factor),
            max((f"{100 * load['share']:4.0f}" for load in one["drive_line"]), default="–").strip(),
        )
        for one in passes
    ]
    headings = (
        *("Start, UTC", "Billet", "Length, s", "Motor, rpm"),
        *(f"Mean force, {unit}", f"Peak force, {unit}", "Drive line, %"),
    )
    note = "Force is per roll, ± at 95 %. Drive line: peak torque over the weakest part's limit."
    cut = "" if all(one["complete"] for one in passes) else " * Incomplete."
    return Table("Passes", headings, rows, note + cut)


def _forces_plot(passes: Rows) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        factor, unit = prefixed(max(abs(one["peak_force_n"]) for one in passes), "N")
        minutes = [one["start_s"] / 60 for one in passes]
        for key, label, marker in (("mean_force_n", "Mean", "o"), ("peak_force_n", "Peak", "^")):
            axes.plot(minutes, [one[key] * factor for one in passes], marker, label=label)
        axes.set(xlabel="Time since the start of the run, min", ylabel=f"Force, {unit}")
        axes.legend()

    return Plot("Force of each pass", draw)


def _drift_plot(track: Rows, limit: float) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.plot([p["time_s"] / 60 for p in track], [100 * p["drift"] for p in track], "o")
        for sign in (-1, 1):
            axes.axhline(100 * sign * limit, color="grey", linestyle="--")
        axes.set(xlabel="Time since the start of the run, min", ylabel="Drift, %")

    return Plot("Idle current against its reference", draw, "The dashed lines are the limits.")
