"""The `[scribing]` table, and the plans of `free-swing` and `scribe`."""

import math
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from daq.deliveries import FileSource
from daq.settings import Length, Quantity, Seconds, Settings, Several
from rigs.references import channel_in, device_of, output_name

Area = Annotated[float, Field(gt=0), Quantity("m^2")]
Angle = Annotated[float, Field(gt=0, lt=math.pi), Quantity("rad")]

_GRAVITY = 9.80665
# An outline fills two thirds of its box. Far less than that is a slip in the unit.
_LEAST_FILL = 0.2


def check_sizes(length_m: float, width_m: float, area_m2: float | None) -> None:
    if width_m >= length_m:
        raise ValueError("The width is not less than the length. Check their order and units.")
    if area_m2 is not None and not _LEAST_FILL <= area_m2 / (length_m * width_m) <= 1:
        raise ValueError(
            f"The area is {area_m2 / (length_m * width_m):.3g} times length × width, where a "
            "scratch has about two thirds. Check the units."
        )


class Correction(Settings):
    """What a person who has checked a scratch's outline changes about it."""

    # Left, top, right and bottom, in pixels.
    region: Annotated[Several[int], Field(min_length=4, max_length=4)] | None = None
    length: Length | None = None
    width: Length | None = None
    area: Area | None = None
    exclude: bool = False


class ScribingSettings(Settings):
    angle: Annotated[str, channel_in("rad")] = Field("angle", validate_default=True)
    guard: Annotated[str, channel_in("")] = Field("guard", validate_default=True)
    latch: Annotated[str, output_name(safe=False)]
    force: Annotated[str, channel_in("N")] | None = None
    microscope: Annotated[str, device_of(FileSource)] | None = None
    mass: Annotated[float, Field(gt=0), Quantity("kg")]
    centre_of_mass: Length
    # The standard uncertainty of mass × centre_of_mass.
    moment_uncertainty_percent: float = Field(0.5, ge=0, lt=50)
    tip_radius: Length
    cone_angle: Angle
    # As set on the rig. It only keeps scratches of different settings from being ranked together.
    depth: Length | None = None
    pixel_size: Length | None = None
    latch_time: Seconds = 0.3
    # The arm counts as still while it stays within this span.
    still_within: Angle = math.radians(0.2)
    ready_timeout: Seconds = 120.0
    # By the scratch's number. Only for `rigbook analyze --set`.
    corrections: dict[str, Correction] = Field({})

    @model_validator(mode="after")
    def _images_have_a_scale(self) -> Self:
        if self.microscope is not None and self.pixel_size is None:
            raise ValueError('a microscope needs pixel_size, such as "2.5 um".')
        return self

    @property
    def weight_moment_nm(self) -> float:
        return self.mass * _GRAVITY * self.centre_of_mass


class FreeSwingPlan(Settings):
    duration: Annotated[Seconds, Field(ge=2)] = Field(
        20.0, description="How long the arm swings. Ten periods or more are best"
    )


class Properties(Settings):
    """What is known of a material from elsewhere, to compare the ranking with."""

    hardness: float | None = Field(None, gt=0)
    modulus: float | None = Field(None, gt=0)
    tool_life: float | None = Field(None, gt=0)


class ScribePlan(Settings):
    materials: Several[str] = Field(min_length=1, description="In the order of scribing")
    repeats: int = Field(3, ge=1, le=50, description="Scratches in each material")
    properties: dict[str, Properties] = Field(
        {}, description="By material: hardness, modulus and tool_life, each in one unit for all"
    )
    image_wait: Seconds = Field(60.0, description="For the watched folder, before asking again")

    @field_validator("materials")
    @classmethod
    def _named_once(cls, names: list[str]) -> list[str]:
        if not all(name.strip() for name in names):
            raise ValueError("a material has no name.")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f'"{twice}" is listed twice. Raise `repeats` instead.')
        return names
