"""What the drive line adds to the result of a log's passes."""

from collections.abc import Mapping
from dataclasses import replace

from analysis.rolling.friction import Friction
from analysis.rolling.stand import Stand
from rigs.formatting import NO_VALUE, duration, significant
from rigs.result import Result, Table
from rigs.rolling import drive_line
from rigs.rolling.drive_line import LoadShare
from rigs.rolling.drive_line_parts import Part, limit_torque_nm
from rigs.rolling.scales import prefixed

_METHOD = (
    " A part's load is the pass's peak torque at its place, over its limit torque. It leaves out "
    "the accelerating torque, and shocks too fast for the motor current to show."
)


def with_drive_line(
    result: Result, friction: Friction, stand: Stand, parts: Mapping[str, Part]
) -> Result:
    shares = [drive_line.shares_of(one, parts, stand, friction.curve) for one in friction.passes]
    spectrum, light = drive_line.load_spectrum(friction.passes), drive_line.light_load(friction)
    values = {
        **result.values,
        "passes": [
            one | {"load_shares": own}
            for one, own in zip(result.values["passes"], shares, strict=True)
        ],
        "limit_torques_nm": {name: limit_torque_nm(part) for name, part in parts.items()},
        "load_spectrum": drive_line.spectrum_values(spectrum),
        "share_below_ten_idle_torques": light.share,
    }
    rows = [
        ("Turning", duration(light.turning_s)),
        ("Below ten idle torques", f"{duration(light.below_s)} ({_percent(light.share)} %)"),
    ]
    result = replace(result, values=values, tables=[*result.tables, Table("Running", (), rows)])
    if not (parts and shares):
        return result
    first, *others = result.tables
    loads = [_parts_table(parts, shares), _shares_table(shares)]
    return replace(
        result,
        warnings=[*_alarms(parts, shares), *result.warnings],
        tables=[first, *loads, drive_line.spectrum_table(spectrum), *others],
        plots=[*result.plots, drive_line.spectrum_plot(spectrum)],
        method=result.method + _METHOD,
    )


def _alarms(parts: Mapping[str, Part], shares: list[list[LoadShare]]) -> list[str]:
    return [
        f'Drive-line alarm: pass {number} loads "{name}" to {_percent(share)} % of its limit '
        f"torque. {alarms} of {len(shares)} passes reached its alarm level of "
        f"{100 * parts[name].alarm:g} %."
        for name, (share, number, alarms) in _worst(shares).items()
        if alarms
    ]


def _worst(shares: list[list[LoadShare]]) -> dict[str, tuple[float, int, int]]:
    """For each part: its highest share, the number of that pass, and its count of alarms."""
    worst = {}
    for loads in zip(*shares, strict=True):
        top = max(loads, key=lambda load: load["share"])
        alarms = sum(load["alarm"] for load in loads)
        worst[top["part"]] = (top["share"], loads.index(top) + 1, alarms)
    return worst


def _parts_table(parts: Mapping[str, Part], shares: list[list[LoadShare]]) -> Table:
    factor, unit = prefixed(max(map(limit_torque_nm, parts.values())), "N·m")
    rows = [
        (
            name,
            parts[name].place,
            significant(limit_torque_nm(parts[name]) * factor),
            _percent(share),
            str(number),
            str(alarms),
        )
        for name, (share, number, alarms) in _worst(shares).items()
    ]
    headings = ("Part", "Place", f"Limit, {unit}", "Highest load, %", "In pass", "Alarms")
    return Table("Drive line", headings, rows)


def _shares_table(shares: list[list[LoadShare]]) -> Table:
    rows = [
        (
            str(number),
            *(_percent(load["share"]) for load in loads),
            ", ".join(load["part"] for load in loads if load["alarm"]),
        )
        for number, loads in enumerate(shares, 1)
    ]
    headings = ("Pass", *(f"{load['part']}, %" for load in shares[0]), "Alarm")
    return Table("Peak torque as a share of each limit", headings, rows)


def _percent(share: float | None) -> str:
    return NO_VALUE if share is None else f"{100 * share:.1f}"
