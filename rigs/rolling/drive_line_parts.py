"""The `[rolling.drive_line.NAME]` tables: the parts that the torque passes through."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.settings import Length, Quantity, Settings

_SIZES = {
    "round": ("radius",),
    "wobbler": ("radius", "e"),
    "flats": ("radius", "e"),
    "segment": ("radius", "e"),
    "keyway": ("radius", "keyway_width", "keyway_depth"),
    "square": ("side",),
    "coupling": ("radius", "e", "outer_radius"),
    "outline": ("points_mm",),
}
_STRENGTH_KEYS = {"section", "yield_shear"}.union(*_SIZES.values())


class Part(Settings):
    # Before the gearbox; after it, driving both rolls; or in the line of one roll.
    place: Literal["motor", "rolls", "spindle"]
    # The part of both rolls' torque that this spindle takes; a half when left out.
    torque_split: Annotated[float, Field(gt=0, le=1)] | None = None
    # The share of the limit at which a pass raises an alarm.
    alarm: Annotated[float, Field(gt=0, le=1)] = 0.8
    limit_torque: Annotated[float, Field(gt=0), Quantity("N*m")] | None = None
    section: (
        Literal["round", "wobbler", "flats", "segment", "keyway", "square", "coupling", "outline"]
        | None
    ) = None
    yield_shear: Annotated[float, Field(gt=0), Quantity("Pa")] | None = None
    radius: Length | None = None
    e: Annotated[float, Quantity("m")] | None = None
    outer_radius: Length | None = None
    keyway_width: Length | None = None
    keyway_depth: Length | None = None
    side: Length | None = None
    # In the rig file itself, so that a session needs no other file.
    points_mm: tuple[tuple[float, float], ...] | None = None

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if self.torque_split is not None and self.place != "spindle":
            raise ValueError('torque_split is only for place = "spindle". Remove it.')
        if self.limit_torque is not None:
            basis, needed = "a stated limit_torque", set()
        elif self.section is not None:
            basis = f'section = "{self.section}"'
            needed = {"section", "yield_shear", *_SIZES[self.section]}
        else:
            raise ValueError("give a limit_torque, or a section with its sizes and yield_shear.")
        given = {key for key in _STRENGTH_KEYS if getattr(self, key) is not None}
        if lacking := sorted(needed - given):
            raise ValueError(f"{basis} also needs {' and '.join(lacking)}.")
        if spare := sorted(given - needed):
            raise ValueError(f"{basis} has no use for {' and '.join(spare)}. Remove one of them.")
        # An impossible shape is refused now, not at the first pass.
        limit_torque_nm(self)
        return self


@lru_cache(maxsize=256)
def limit_torque_nm(part: Part) -> float:
    return part.limit_torque or (part.yield_shear or 0.0) * _modulus_m3(part)


def _modulus_m3(part: Part) -> float:
    import numpy as np

    from analysis.driveline import sections
    from analysis.driveline.coupling import coupling_modulus
    from analysis.driveline.sand_heap import plastic_modulus

    if part.points_mm is not None:
        return plastic_modulus(sections.outline(np.reshape(part.points_mm, (-1, 2)))) * 1e-9
    size = part.radius or part.side
    assert size is not None and part.section is not None
    # Rounded, as a length written in other units than the radius may miss it by a last digit.
    ratios = [round(getattr(part, key) / size, 12) for key in _SIZES[part.section][1:]]
    if part.section == "coupling":
        if ratios[1] <= 1:
            raise ValueError("outer_radius must exceed radius, which is that of the bore.")
        return coupling_modulus(*ratios) * size**3
    build = getattr(sections, "circle" if part.section == "round" else part.section)
    return plastic_modulus(build(*ratios)) * size**3
