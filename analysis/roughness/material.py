"""The material ratio curve of a profile, and the Rk family of ISO 13565-2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats

CORE_SHARE = 0.4


@dataclass(frozen=True)
class Core:
    """Heights in the profile's unit; material ratios from 0 to 1."""

    depth: float
    peak_height: float
    valley_depth: float
    upper_ratio: float
    lower_ratio: float
    peak_area: float
    valley_area: float


class MaterialCurve:
    def __init__(self, heights: Floats) -> None:
        self._rising = np.sort(heights[np.isfinite(heights)])
        self.total_height = float(self._rising[-1] - self._rising[0])

    def ratio_at(self, depths: ArrayLike) -> Floats:
        """The share of the profile that stands above each depth below the highest peak."""
        depths = np.asarray(depths, dtype=np.float64)
        below = np.searchsorted(self._rising, self._rising[-1] - depths, side="right")
        return np.where(depths >= self.total_height, 1.0, 1 - below / len(self._rising))

    def depth_at(self, ratio: float) -> float:
        index = round((1 - ratio) * (len(self._rising) - 1))
        return float(self._rising[-1] - self._rising[index])

    def core(self) -> Core:
        """The core line is the flattest secant that spans 40 % of material ratio."""
        falling = self._rising[::-1]
        count = len(falling)
        span = max(1, round(CORE_SHARE * count))
        drops = falling[:-span] - falling[span:]
        first = int(np.argmin(drops))
        drop_per_point = float(drops[first]) / span
        top = float(falling[first]) + drop_per_point * (first + 0.5)
        bottom = top - drop_per_point * count
        peaks, valleys = falling[falling > top] - top, bottom - falling[falling < bottom]
        # A triangle of the same area on the same base is twice as high as the mean.
        return Core(
            depth=top - bottom,
            peak_height=2 * float(peaks.mean()) if peaks.size else 0.0,
            valley_depth=2 * float(valleys.mean()) if valleys.size else 0.0,
            upper_ratio=peaks.size / count,
            lower_ratio=1 - valleys.size / count,
            peak_area=float(peaks.sum()) / count,
            valley_area=float(valleys.sum()) / count,
        )
