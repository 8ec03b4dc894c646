"""A shift as text, tables, plots and JSON."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from rigs.formatting import NO_VALUE, duration, significant
from rigs.result import Plot, Result, Table
from rigs.rolling import drive_line
from rigs.rolling.scales import prefixed
from rigs.rolling.shift_report import Row, Shift

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 25
_METHOD = (
    "A pass counts once, in the period in which it began. Force is the friction force on one "
    "roll. A drive-line share is the pass's peak torque in a part, over that part's limit. Idle "
    "drift is the current of the empty stand against its reference at the same speed. The time "
    "below ten idle torques is a share of the time in which the drive turned; where the period "
    "cuts a segment, it is taken to the nearest two minutes."
)


def shift_values(shift: Shift) -> dict[str, Any]:
    passes = sorted(shift.passes.values(), key=lambda one: one["start_utc"])
    track = sorted(shift.idle_track.values(), key=lambda point: point["time_utc"])
    return {
        "stand": shift.stand,
        "simulated": shift.simulated,
        "from_utc": _iso(shift.period.start),
        "to_utc": _iso(shift.period.end),
        "pass_count": len(passes),
        "energy_j": sum(one["energy_j"] for one in passes),
        "turning_s": shift.light_load.turning_s,
        "share_below_ten_idle_torques": shift.light_load.share,
        "largest_idle_drift": max((point["drift"] for point in track), key=abs, default=None),
        "passes": passes,
        "billets": _billets(passes),
        "drive_line": _parts(passes),
        "load_spectrum": drive_line.spectrum_values(shift.spectrum)["bins"],
        "gaps": [
            {
                "start_utc": _iso(span.start),
                "end_utc": _iso(span.end),
                "duration_s": span.seconds,
                "stream": stream or None,
            }
            for stream, span in shift.gaps
        ],
        "alarms": sorted(shift.alarms.values(), key=lambda alarm: alarm["time_utc"]),
        "idle_track": track,
        "segments": [
            {"file": each.path.name, "start_utc": _iso(each.span.start), "outcome": each.outcome}
            for each in shift.segments
        ],
    }


def shift_report(shift: Shift) -> Result:
    values = shift_values(shift)
    passes, warnings = values["passes"], list(shift.warnings)
    if cut := sum(not one["complete"] for one in passes):
        warnings.append(f"{cut} of {len(passes)} passes were recorded only in part.")
    if values["gaps"]:
        warnings.append("Passes that were rolled during a gap are in none of these figures.")
    counts = (
        _counted(len(passes), "pass", "es"),
        _counted(sum(each["billet"] is not None for each in values["billets"]), "billet"),
        _counted(len(values["alarms"]), "alarm"),
        _counted(len(values["gaps"]), "gap"),
    )
    span = f"From {_time(values['from_utc'])} to {_time(values['to_utc'])} UTC"
    return Result(
        title=f"Shift report: {shift.stand}",
        summary=f"{span}: {', '.join(counts)}.",
        values=values,
        warnings=warnings,
        tables=[table for table in _tables(shift, values) if table.rows],
        plots=_plots(shift, values),
        method=_METHOD,
    )


def _billets(passes: Sequence[Row]) -> list[Row]:
    groups = defaultdict(list)
    for one in passes:
        groups[one["billet"]].append(one)
    return [
        {
            "billet": billet,
            "start_utc": own[0]["start_utc"],
            "passes": len(own),
            "peak_force_n": max(one["peak_force_n"] for one in own),
            "energy_j": sum(one["energy_j"] for one in own),
        }
        for billet, own in groups.items()
    ]


def _parts(passes: Sequence[Row]) -> list[Row]:
    groups = defaultdict(list)
    for one in passes:
        for load in one["drive_line"]:
            groups[load["part"]].append((load, one))
    parts = []
    for part, loads in groups.items():
        worst, its_pass = max(loads, key=lambda pair: pair[0]["share"])
        parts.append(
            {
                "part": part,
                "highest_share": worst["share"],
                "start_utc": its_pass["start_utc"],
                "billet": its_pass["billet"],
                "passes_in_alarm": sum(load["alarm"] for load, _ in loads),
            }
        )
    return parts


def _tables(shift: Shift, values: Row) -> list[Table]:
    factor, unit = _force_unit(values["passes"])
    overview = [
        ("Period", duration(shift.period.seconds)),
        ("Drive turning", duration(values["turning_s"])),
        ("Of that, below ten idle torques", _percent(values["share_below_ten_idle_torques"], " %")),
        ("Rolling energy", f"{significant(values['energy_j'] / 3.6e6)} kWh"),
        ("Largest idle drift", _percent(values["largest_idle_drift"], " %")),
        ("Segments", str(len(shift.segments))),
    ]
    parts = [
        (
            *(each["part"], _percent(each["highest_share"]), _time(each["start_utc"])),
            *(each["billet"] or NO_VALUE, str(each["passes_in_alarm"])),
        )
        for each in values["drive_line"]
    ]
    alarms = [(_time(each["time_utc"]), each["message"]) for each in values["alarms"]]
    gaps = [
        (_time(each["start_utc"]), duration(each["duration_s"]), each["stream"] or "every device")
        for each in values["gaps"]
    ]
    billets = [
        (
            *(each["billet"] or NO_VALUE, _time(each["start_utc"]), str(each["passes"])),
            *(significant(each["peak_force_n"] * factor), significant(each["energy_j"] / 3.6e6)),
        )
        for each in sorted(values["billets"], key=lambda each: -each["peak_force_n"])
    ]
    part_headings = ("Part", "Highest share of limit, %", "At, UTC", "Billet", "Passes in alarm")
    billet_headings = ("Billet", "First pass, UTC", "Passes", f"Peak force, {unit}", "Energy, kWh")
    return [
        Table("Overview", [], overview),
        Table("Drive line", part_headings, parts),
        _shortened("Alarms", ("Time, UTC", "Alarm"), alarms),
        _shortened("Gaps", ("From, UTC", "Length", "No samples from"), gaps),
        _shortened("Billets, hardest first", billet_headings, billets),
        drive_line.spectrum_table(shift.spectrum),
    ]


def _plots(shift: Shift, values: Row) -> list[Plot]:
    def against_time(title: str, label: str, series: dict[str, list[tuple[str, float]]]) -> Plot:
        def draw(figure: "Figure") -> None:
            from matplotlib import dates

            number: Any = dates.date2num
            axes = figure.subplots()
            for name, points in series.items():
                times = number([datetime.fromisoformat(utc) for utc, _ in points])
                axes.plot(times, [value for _, value in points], "o", markersize=2.5, label=name)
            for _, span in shift.gaps:
                axes.axvspan(number(span.start), number(span.end), color="0.85", zorder=0)
            axes.xaxis_date("UTC")
            concise: Any = dates.ConciseDateFormatter
            axes.xaxis.set_major_formatter(concise(axes.xaxis.get_major_locator(), tz=UTC))
            limits = number([shift.period.start, shift.period.end])
            axes.set(xlim=limits, xlabel="Time, UTC", ylabel=label)
            if any(series):
                axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)

        return Plot(title, draw, "Gaps are grey." if shift.gaps else "", height_in=2.6)

    plots = []
    if passes := values["passes"]:
        factor, unit = _force_unit(passes)
        forces = {
            name: [(one["start_utc"], one[key] * factor) for one in passes]
            for name, key in (("Mean", "mean_force_n"), ("Peak", "peak_force_n"))
        }
        plots.append(against_time("Force of each pass", f"Force, {unit}", forces))
        shares = defaultdict(list)
        for one in passes:
            for load in one["drive_line"]:
                # Matplotlib would read a pair of dollar signs as a formula.
                name = load["part"].replace("$", r"\$")
                shares[name].append((one["start_utc"], 100 * load["share"]))
        if shares:
            plots.append(against_time("Load on the drive line", "Share of limit, %", shares))
        plots.append(drive_line.spectrum_plot(shift.spectrum))
    if drift := [(point["time_utc"], 100 * point["drift"]) for point in values["idle_track"]]:
        plots.append(against_time("Idle current against its reference", "Drift, %", {"": drift}))
    return plots


def _shortened(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    more = len(rows) - _MOST_ROWS
    note = f"{more} more are in the workbook (--xlsx) and in --json." if more > 0 else ""
    return Table(title, headings, rows[:_MOST_ROWS], note)


def _force_unit(passes: Sequence[Row]) -> tuple[float, str]:
    return prefixed(max((abs(one["peak_force_n"]) for one in passes), default=0.0), "N")


def _counted(count: int, noun: str, ending: str = "s") -> str:
    return f"{count} {noun}{ending * (count != 1)}"


def _percent(share: float | None, unit: str = "") -> str:
    return NO_VALUE if share is None else f"{100 * share:.1f}{unit}"


def _iso(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")


def _time(utc: str) -> str:
    return utc[:19].replace("T", " ")
