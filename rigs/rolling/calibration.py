"""An idle curve as JSON, to be kept from one run to the next."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np

from analysis.rolling.curve import IdleCurve, InertiaTerm
from daq.errors import InputError
from daq.recording.session import Session
from rigs.calibrations import attachment_name


@dataclass(frozen=True)
class Calibration:
    curve: IdleCurve
    origin: str  # for the reader: where and when it was measured
    simulated: bool = False


def curve_values(curve: IdleCurve) -> dict[str, Any]:
    return {
        "coefficients": curve.coefficients.tolist(),
        "covariance": curve.covariance.tolist(),
        "degree": curve.degree,
        "coverage_factor": curve.coverage_factor,
        "speed_range_rad_s": list(curve.speed_range),
        "rmse_a": curve.rmse_a,
        "point_rmse_a": curve.point_rmse_a,
        "r2": curve.r2,
        "point_speeds_rad_s": curve.point_speeds.tolist(),
        "point_currents_a": curve.point_currents.tolist(),
        "inertia_term_a_s2_per_rad": asdict(curve.inertia) if curve.inertia else None,
        "warnings": list(curve.warnings),
    }


def from_record(record: Mapping[str, Any], place: str) -> Calibration:
    """Takes a kept calibration, or the JSON output of `rigbook rolling idle`."""
    try:
        kept = "values" in record
        curve = _curve(record["values" if kept else "idle"])
        origin = place
        if kept:
            measured = datetime.fromisoformat(record["measured_utc"])
            origin = f"calibration of {measured:%Y-%m-%d %H:%M} UTC ({record['session']})"
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{place} is not an idle calibration ({error!r}). Calibrate the idle curve again."
        ) from None
    return Calibration(curve, origin, bool(record.get("simulated")))


def carried_by(session: Session) -> Calibration | None:
    name = attachment_name("idle")
    if name not in session.attachments:
        return None
    return from_record(json.loads(session.attachments[name]), f"{session.path}: {name}")


def _curve(values: Mapping[str, Any]) -> IdleCurve:
    def numbers(key: str, *shape: int) -> Any:
        array = np.array(values[key], dtype=np.float64).reshape(shape)
        if not np.isfinite(array).all():
            raise ValueError(f"{key} is not finite")
        return array

    low, high = numbers("speed_range_rad_s", 2).tolist()
    if not 0 < low <= high:
        raise ValueError("the speed range is empty")
    inertia, speeds = values["inertia_term_a_s2_per_rad"], numbers("point_speeds_rad_s", -1)
    return IdleCurve(
        coefficients=numbers("coefficients", 3),
        covariance=numbers("covariance", 3, 3),
        degree=int(values["degree"]),
        coverage_factor=float(values["coverage_factor"]),
        speed_range=(low, high),
        rmse_a=float(values["rmse_a"]),
        point_rmse_a=float(values["point_rmse_a"]),
        r2=None if values["r2"] is None else float(values["r2"]),
        point_speeds=speeds,
        point_currents=numbers("point_currents_a", len(speeds)),
        inertia=InertiaTerm(float(inertia["value"]), float(inertia["uncertainty"]))
        if inertia
        else None,
        warnings=tuple(map(str, values["warnings"])),
    )
