"""Chooses among the inertias that are given, calibrated and seen."""

from dataclasses import replace

from analysis.rolling.curve import IdleCurve, InertiaTerm
from analysis.rolling.model import InertiaSource, StandModel
from analysis.rolling.motion import Motion
from analysis.rolling.ramps import has_ramps
from analysis.rolling.stand import Stand

_GIVEN_INERTIA_UNCERTAINTY = 0.025


def stated_inertia(
    stand: Stand, calibrated: IdleCurve | None
) -> tuple[InertiaTerm | None, InertiaSource]:
    if stand.inertia is not None:
        value = stand.inertia / stand.torque_per_effort
        return InertiaTerm(value, _GIVEN_INERTIA_UNCERTAINTY * value), "given"
    return (
        (calibrated.inertia, "idle run") if calibrated and calibrated.inertia else (None, "unknown")
    )


def with_inertia(
    model: StandModel, found: InertiaTerm | None, stand: Stand, calibrated: IdleCurve | None
) -> StandModel:
    """Passes are found with the best inertia there is, so that a wrong constant invents none."""
    seen = min(filter(None, (found, model.seen_inertia)), key=_share_of_doubt, default=None)
    stated, source = stated_inertia(stand, calibrated)
    if seen and (not stated or seen.uncertainty < stated.uncertainty or _differ(seen, stated)):
        stated, source = seen, "given" if source == "given" else "ramps"
    return replace(model, inertia=stated, inertia_source=source, seen_inertia=seen)


def trusted(found: InertiaTerm | None, motion: Motion) -> InertiaTerm | None:
    """In the dips at bites alone, a lag between the channels passes for another inertia."""
    if found is None or has_ramps(motion):
        return found
    return replace(found, uncertainty=max(found.uncertainty, 0.1 * found.value))


def _share_of_doubt(term: InertiaTerm) -> float:
    return term.uncertainty / term.value


def _differ(seen: InertiaTerm, stated: InertiaTerm) -> bool:
    return abs(seen.value - stated.value) > 0.1 * seen.value + 3 * seen.uncertainty


def about_inertia(model: StandModel, stand: Stand) -> list[str]:
    given, seen = stated_inertia(stand, None)[0], model.seen_inertia
    if not (given and seen and _differ(seen, given)):
        return []
    return [
        f"The ramps show an inertia of {seen.value * stand.torque_per_effort:.3g} kg·m², but "
        f"{stand.inertia:.3g} was given. Check it, the scale of the torque, and whether the motor "
        "ran above its base speed."
    ]
