"""A rolling bearing's geometry, and how often a defect on each of its parts is struck."""

import math
from dataclasses import dataclass
from numbers import Integral

# Catalogue sizes are rounded, so a full complement may seem to overlap a little.
_OVERLAP_ALLOWED = 1.02


@dataclass(frozen=True)
class Geometry:
    """`elements` counts one row. Frequencies are for a turning inner ring and no slip."""

    elements: int
    element_m: float
    pitch_m: float
    contact_angle_rad: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.elements, Integral) or self.elements < 3:
            raise ValueError(
                f"A bearing has a whole number of rolling elements, 3 or more, not {self.elements}."
            )
        for name, size_m in (("element", self.element_m), ("pitch", self.pitch_m)):
            if not 0 < size_m < math.inf:
                raise ValueError(f"The {name} diameter must be positive, not {size_m * 1e3:g} mm.")
        if not 0 <= self.contact_angle_rad <= math.pi / 2:
            raise ValueError(
                "The contact angle must be from 0 to 90°, "
                f"not {math.degrees(self.contact_angle_rad):g}°."
            )
        if self.element_m > _OVERLAP_ALLOWED * self.pitch_m * math.sin(math.pi / self.elements):
            raise ValueError(
                f"{self.elements} elements of {self.element_m * 1e3:g} mm do not fit on a pitch "
                f"diameter of {self.pitch_m * 1e3:g} mm. Check the sizes, and count one row only."
            )

    @property
    def _ratio(self) -> float:
        return self.element_m / self.pitch_m * math.cos(self.contact_angle_rad)

    def cage_hz(self, shaft_hz: float) -> float:
        """The cage's rate of rotation (FTF)."""
        return shaft_hz * (1 - self._ratio) / 2

    def outer_hz(self, shaft_hz: float) -> float:
        """How often elements pass a point of the outer race (BPFO)."""
        return self.elements * self.cage_hz(shaft_hz)

    def inner_hz(self, shaft_hz: float) -> float:
        """How often elements pass a point of the inner race (BPFI)."""
        return self.elements * (shaft_hz - self.cage_hz(shaft_hz))

    def spin_hz(self, shaft_hz: float) -> float:
        """An element's rate of rotation about its own axis (BSF)."""
        return shaft_hz * self.pitch_m / (2 * self.element_m) * (1 - self._ratio**2)

    def element_hz(self, shaft_hz: float) -> float:
        """How often a point of an element meets a race: twice in each of its turns."""
        return 2 * self.spin_hz(shaft_hz)

    def defect_frequencies_hz(self, shaft_hz: float) -> dict[str, float]:
        return {
            "outer": self.outer_hz(shaft_hz),
            "inner": self.inner_hz(shaft_hz),
            "element": self.element_hz(shaft_hz),
            "cage": self.cage_hz(shaft_hz),
        }
