"""The events by which a shift tells of its passes and alarms."""

from collections.abc import Mapping
from typing import Any

from daq.device import Notify
from rigs.formatting import significant
from rigs.rolling.scales import RPM, prefixed


def announce_pass(mark: Notify, values: Mapping[str, Any]) -> None:
    factor, unit = prefixed(abs(values["mean_force_n"]), "N")
    billet = f" of billet {values['billet']}" if values["billet"] else ""
    text = (
        f"Pass{billet} at {_clock_time(values['start_utc'])}: "
        f"{significant(values['mean_force_n'] * factor)} {unit} "
        f"for {values['end_s'] - values['start_s']:.1f} s"
        f"{'' if values['complete'] else ', incomplete'}."
    )
    mark("result", text, id=values["id"], topic="pass", values=dict(values))
    for load in values["drive_line"]:
        if load["alarm"]:
            mark(
                "alarm",
                overload_text(values, load),
                id=f"{values['id']}-{load['part']}",
                topic="overload",
                values={**load, "pass_id": values["id"], "billet": values["billet"]},
            )


def announce_drift(mark: Notify, point: Mapping[str, Any]) -> None:
    mark("alarm", drift_text(point), id=point["id"], topic="idle-drift", values=dict(point))


def overload_text(values: Mapping[str, Any], load: Mapping[str, Any]) -> str:
    return (
        f"The pass at {_clock_time(values['start_utc'])} loaded the {load['part']} "
        f"to {100 * load['share']:.0f} % of its limit."
    )


def drift_text(point: Mapping[str, Any]) -> str:
    return (
        f"At {_clock_time(point['time_utc'])} the idle current at "
        f"{point['speed_rad_s'] * RPM:.0f} rpm is {100 * abs(point['drift']):.0f} % "
        f"{'above' if point['drift'] > 0 else 'below'} its reference of "
        f"{significant(point['reference_a'])} A. Check the stand's lubrication and bearings, "
        "and the current sensor."
    )


def _clock_time(utc: str) -> str:
    return f"{utc[11:19]} UTC"
