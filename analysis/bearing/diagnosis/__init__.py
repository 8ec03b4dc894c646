"""Names a rolling bearing's defect from the envelope spectrum of its vibration."""

from analysis.bearing.diagnosis.results import Defect, Diagnosis, Line
from analysis.bearing.diagnosis.verdict import diagnose

__all__ = ["Defect", "Diagnosis", "Line", "diagnose"]
