"""One recorded swing in joules and metres a second."""

import math
from dataclasses import dataclass, field, replace

from analysis.errors import UnsupportedByData
from analysis.pendulum import Losses, Scribe, analyse_scribe
from daq.recording.session import Session
from daq.streams import Event, Floats
from rigs.scribing.force import cutting_force
from rigs.scribing.settings import ScribingSettings

# A dynamometer rings in so brief a cut, so the two need only agree roughly.
_WORK_TOLERANCE = 0.15


@dataclass(frozen=True)
class Absorbed:
    """None stands for "not supported by the data", and `warnings` says why."""

    scribe: Scribe | None = None
    energy_j: float | None = None
    energy_u95_j: float | None = None
    energy_at_least_j: float | None = None
    energy_at_most_j: float | None = None
    contact_speed_m_s: float | None = None
    contact_speed_u95_m_s: float | None = None
    peak_force_n: float | None = None
    force_work_j: float | None = None
    warnings: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, float | None]:
        return {
            key: value for key, value in vars(self).items() if key not in ("scribe", "warnings")
        }


def angles_of(session: Session, rig: ScribingSettings, swing: Event) -> tuple[Floats, Floats]:
    angle = session[rig.angle].to("rad").between(swing.details["start_s"], swing.details["end_s"])
    return angle.times(), angle.read()


def absorbed_in(session: Session, rig: ScribingSettings, swing: Event, losses: Losses) -> Absorbed:
    try:
        times, angles = angles_of(session, rig, swing)
        scribe = analyse_scribe(times, angles, losses, rest_angle_rad=swing.details["zero_rad"])
    except UnsupportedByData as error:
        return Absorbed(warnings=[f"No energy is given. {error}"])

    def joules(share: float | None) -> float | None:
        return None if share is None else float(share * rig.weight_moment_nm)

    u95 = None
    if scribe.energy is not None and scribe.energy_u95 is not None:
        u95 = math.hypot(scribe.energy_u95, scribe.energy * rig.moment_uncertainty_percent / 50)
    absorbed = Absorbed(
        scribe,
        joules(scribe.energy),
        joules(u95),
        joules(scribe.energy_at_least),
        joules(scribe.energy_at_most),
        scribe.contact_speed_rad_s * rig.tip_radius,
        scribe.contact_speed_u95_rad_s * rig.tip_radius,
        warnings=list(scribe.warnings),
    )
    if rig.force is None:
        return absorbed
    end_s = scribe.rise_time_s or swing.details["end_s"]
    channel = session[rig.force].to("N").between(scribe.release_time_s, end_s)
    inertia = rig.weight_moment_nm * (losses.period_s / math.tau) ** 2
    speed_m_s = scribe.contact_speed_rad_s * rig.tip_radius
    try:
        force = cutting_force(
            channel.times(), channel.read(), speed_m_s, inertia / rig.tip_radius**2
        )
    except UnsupportedByData as error:
        return replace(absorbed, warnings=[*absorbed.warnings, str(error)])
    if absorbed.energy_j and abs(force.work_j / absorbed.energy_j - 1) > _WORK_TOLERANCE:
        absorbed.warnings.append(
            f"The force's work is {force.work_j / absorbed.energy_j:.2f} times the energy from "
            "the swing. Check the force's scale, mass and centre_of_mass."
        )
    return replace(absorbed, peak_force_n=force.peak_n, force_work_j=force.work_j)
