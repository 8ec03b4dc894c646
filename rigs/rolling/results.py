"""The stand's findings as text, tables and JSON."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis.rolling.curve import IdleCurve
from analysis.rolling.friction import Friction
from analysis.rolling.idle import IdleRun
from analysis.rolling.passes import Pass
from analysis.rolling.stand import Stand
from rigs.formatting import plus_minus, significant
from rigs.result import Result, Table
from rigs.rolling import figures
from rigs.rolling.calibration import Calibration, curve_values
from rigs.rolling.drive_line_findings import with_drive_line
from rigs.rolling.drive_line_parts import Part
from rigs.rolling.scales import RPM, prefixed

_IDLE_METHOD = (
    "With the stand empty, the current is averaged over each stretch of steady speed, and a "
    "polynomial in |Ω| is fitted to these points by least squares. The band is its 95 % "
    "confidence interval. The inertia follows from the extra current on the ramps."
)
_FRICTION_METHOD = (
    "The friction force on each roll is F = i·η·{c·[I − sign(Ω)·I0(|Ω|)] − J·dΩ/dt}·sign(Ω) / 2R, "
    "from the armature current I and the motor speed Ω. A pass is a stretch where F stands clear "
    "of noise and idle drift; it lasts from first contact to exit. Its mean force is its impulse "
    "over its duration, and its peak is the highest smoothed force less the part due to noise. "
    "Torque, power and energy are those of both rolls together. Uncertainties are 95 % intervals. "
    "They leave out errors in the roll radius, the efficiency and the scale of the current sensor."
)
_INERTIA_SOURCES = {
    "given": "given",
    "ramps": "from this log's ramps",
    "idle run": "from the idle run's ramps",
    "unknown": "not known, taken as zero",
}
_PASS_KEYS = (
    *("start_s", "end_s", "mean_force_n", "peak_force_n", "uncertainty_n", "speed_rad_s"),
    *("mean_torque_nm", "peak_torque_nm", "mean_power_w", "energy_j", "whole", "warnings"),
)
_NAMED_PASSES = 12


def idle_result(curve: IdleCurve, run: IdleRun | None, motor_constant: float | None) -> Result:
    """`run` is None for a table of operating points."""
    inertia = curve.inertia.value * motor_constant if curve.inertia and motor_constant else None
    field = run.motion.field if run else None
    rows = _curve_rows(curve)
    if inertia:
        rows.append(("Inertia at the motor", f"{significant(inertia)} kg·m²"))
    elif curve.inertia:
        rows.append(("Inertia over motor constant", f"{significant(curve.inertia.value)} A·s²/rad"))
    if field:
        rows.append(("Motor constant from voltage", f"{significant(field.motor_constant)} N·m/A"))
    tables, plots = [Table("Idle curve", (), rows)], [figures.idle_curve(curve)]
    if run:
        plots.append(figures.idle_run(run))
    if run and run.steps:
        tables.append(_steps_table(run))
    low, high = (significant(speed * RPM) for speed in curve.speed_range)
    return Result(
        title="Rolling stand: idle curve",
        summary=f"From {low} to {high} rpm the empty stand draws {_formula(curve)}. "
        f"The current scatters about this curve by {significant(curve.rmse_a)} A RMS.",
        values={"idle": curve_values(curve), "inertia_kg_m2": inertia},
        warnings=curve.warnings,
        tables=tables,
        plots=plots,
        method=_IDLE_METHOD,
        calibration=curve_values(curve),
    )


def friction_result(
    friction: Friction,
    stand: Stand,
    calibration: Calibration | None,
    drive_line: Mapping[str, Part] | None = None,
) -> Result:
    origin = calibration.origin if calibration else "learnt between the passes of this log"
    passes, field = friction.passes, friction.motion.field
    idle: dict[str, Any] = {**curve_values(friction.curve), "origin": origin}
    if calibration is None:
        del idle["point_speeds_rad_s"], idle["point_currents_a"]  # thousands, and no calibration
    tables = [_passes_table(passes), _budget_table(passes)] if passes else []
    result = Result(
        title="Rolling stand: friction force",
        summary=_summary(friction),
        values={
            "idle": idle,
            "passes": [
                {key: getattr(one, key) for key in _PASS_KEYS}
                | {"warnings": list(one.warnings), "uncertainty_budget_n": one.budget_n}
                for one in passes
            ],
            "inertia_kg_m2": friction.inertia_kg_m2,
            "inertia_source": friction.inertia_source,
            "detection_limit_n": friction.detection_limit_n,
            "motor_constant_from_voltage_nm_per_a": field.motor_constant if field else None,
        },
        warnings=[*friction.warnings, *_pass_warnings(passes)],
        tables=[
            *tables,
            _constants_table(friction, stand),
            Table("Idle curve", (), [("Source", origin), *_curve_rows(friction.curve)]),
        ],
        plots=[
            figures.overview(friction),
            *figures.forces(passes),
            figures.idle_curve(friction.curve),
        ],
        method=_FRICTION_METHOD,
    )
    return with_drive_line(result, friction, stand, drive_line or {})


def _summary(friction: Friction) -> str:
    passes = friction.passes
    if not passes:
        factor, unit = prefixed(friction.detection_limit_n, "N")
        limit = significant(friction.detection_limit_n * factor, 2)
        return f"No pass was found. The lightest load that this log could show is {limit} {unit}."
    peak = max(one.peak_force_n for one in passes)
    factor, unit = prefixed(peak, "N")
    means = [
        plus_minus(one.mean_force_n * factor, one.uncertainty_n * factor)
        for one in sorted(passes, key=lambda one: one.mean_force_n)
    ]
    found = f"{len(passes)} passes, with mean friction forces from {means[0]} to {means[-1]}"
    if len(passes) == 1:
        found = f"One pass, with a mean friction force of {means[0]}"
    return f"{found} {unit}. The highest peak is {significant(peak * factor)} {unit}."


def _pass_warnings(passes: Sequence[Pass]) -> list[str]:
    numbers = defaultdict(list)
    for number, one in enumerate(passes, 1):
        for warning in one.warnings:
            numbers[warning].append(str(number))
    return [
        f"Pass{'es' * (len(named) > 1)} {', '.join(named[:_NAMED_PASSES])}"
        f"{f' and {len(named) - _NAMED_PASSES} more' * (len(named) > _NAMED_PASSES)}: {warning}."
        for warning, named in numbers.items()
    ]


def _formula(curve: IdleCurve) -> str:
    terms = [significant(curve.coefficients[0], 4)]
    for value, power in zip(curve.coefficients[1 : curve.degree + 1], ("Ω", "Ω²"), strict=False):
        terms.append(f"{'−' if value < 0 else '+'} {significant(abs(value))}·{power}")
    return f"I0 = {' '.join(terms)} A" + (" (Ω in rad/s)" if curve.degree else "")


def _curve_rows(curve: IdleCurve) -> list[tuple[str, str]]:
    low, high = curve.speed_range
    has_spare_points = len(curve.point_speeds) > curve.degree + 1
    point_error = f"{significant(curve.point_rmse_a, 2)} A" if has_spare_points else "–"
    return [
        ("Curve", _formula(curve)),
        ("Speeds", f"{low * RPM:.0f} to {high * RPM:.0f} rpm ({low:.3g} to {high:.3g} rad/s)"),
        ("95 % band, at most", f"± {significant(curve.band(np.linspace(low, high)).max(), 2)} A"),
        ("RMS error of the logged current", f"{significant(curve.rmse_a)} A"),
        ("RMS error of the points", point_error),
        ("R² of the points", significant(curve.r2)),
    ]


def _steps_table(run: IdleRun) -> Table:
    fitted = run.curve.current(run.curve.point_speeds)
    rows = [
        (
            *(f"{value:.1f}" for value in (step.start_s, step.end_s, step.speed_rad_s * RPM)),
            significant(step.current_a, 4),
            significant(on_curve, 4),
            significant(step.scatter_a),
        )
        for step, on_curve in zip(run.steps, fitted, strict=True)
    ]
    headings = ("From, s", "To, s", "Speed, rpm", "Current, A", "Curve, A", "Scatter, A")
    return Table("Steady parts", headings, rows)


def _passes_table(passes: Sequence[Pass]) -> Table:
    factor, unit = prefixed(max(one.peak_force_n for one in passes), "N")
    headings = ["Pass", "Start, s", "End, s", "Motor, rpm", f"Mean force, {unit}"]
    rows = [
        [
            f"{number}{'*' if one.warnings else ''}",
            f"{one.start_s:.2f}",
            f"{one.end_s:.2f}",
            f"{one.speed_rad_s * RPM:.0f}",
            plus_minus(one.mean_force_n * factor, one.uncertainty_n * factor),
        ]
        for number, one in enumerate(passes, 1)
    ]
    for name, key, si_unit in (
        ("Peak force", "peak_force_n", "N"),
        ("Torque", "mean_torque_nm", "N·m"),
        ("Power", "mean_power_w", "W"),
        ("Energy", "energy_j", "J"),
    ):
        values = [getattr(one, key) for one in passes]
        factor, unit = prefixed(max(values), si_unit)
        headings.append(f"{name}, {unit}")
        for row, value in zip(rows, values, strict=True):
            row.append(significant(value * factor))
    note = "Force is per roll, ± at 95 %. Torque and power are means, for both rolls together."
    marked = " * See the warnings." if any(one.warnings for one in passes) else ""
    return Table("Passes", headings, rows, note + marked)


def _budget_table(passes: Sequence[Pass]) -> Table:
    rows = []
    for cause in passes[0].budget_n:
        shares = [100 * one.budget_n[cause] / abs(one.mean_force_n) for one in passes]
        if max(shares) > 0:
            rows.append((cause.capitalize(), f"{np.median(shares):.2f}", f"{max(shares):.2f}"))
    headings = ("Cause", "Median pass, %", "Worst pass, %")
    return Table("Uncertainty of the mean force", headings, rows, "The parts add as squares.")


def _constants_table(friction: Friction, stand: Stand) -> Table:
    tolerance = stand.motor_constant_tolerance
    doubt = f" ± {100 * tolerance:g} %" if tolerance else ", taken as exact"
    inertia = f"{significant(friction.inertia_kg_m2)} kg·m², " if friction.inertia_kg_m2 else ""
    if friction.inertia_kg_m2 == 0:
        inertia = "0, "
    factor, unit = prefixed(friction.detection_limit_n, "N")
    rows = [
        ("Motor constant c", f"{stand.motor_constant:g} N·m/A{doubt}"),
        ("Roll radius R", f"{stand.roll_radius * 1e3:g} mm"),
        ("Gear ratio i", f"{stand.gear_ratio:g}"),
        ("Efficiency η", f"{stand.efficiency:g}"),
        ("Inertia J", inertia + _INERTIA_SOURCES[friction.inertia_source]),
        ("Detection limit", f"{significant(friction.detection_limit_n * factor, 2)} {unit}"),
    ]
    if field := friction.motion.field:
        source = "estimated" if stand.armature_resistance is None else "given"
        weakest = f"weakened to {100 * field.shares.min():.0f} % at most, and allowed for"
        rows += [
            ("c from the voltage", f"{significant(field.motor_constant)} N·m/A"),
            ("Armature resistance", f"{significant(field.armature_resistance, 2)} Ω, {source}"),
            ("Field", weakest if field.weakened else "constant"),
        ]
    return Table("Constants", (), rows)
