"""Round-the-clock logging of a stand that others drive."""

from collections.abc import Sequence
from pathlib import Path

from rigs.definition import Procedure
from rigs.result import Result
from rigs.rolling.shift.evaluation import evaluate_shift
from rigs.rolling.shift.period import Period
from rigs.rolling.shift.plan import ShiftPlan
from rigs.rolling.shift.procedure import log_shift


def _summarise(segments: Sequence[Path]) -> Result:
    # The report evaluates sessions, and so imports every rig, this one included.
    from rigs.rolling.shift_report import gather_shifts
    from rigs.rolling.shift_report_views import shift_report

    return shift_report(gather_shifts(segments, Period()))


SHIFT = Procedure(
    "shift",
    "Log passes round the clock, read-only, and announce each as it ends",
    ShiftPlan,
    log_shift,
    evaluate_shift,
    rolls_over=True,
    summarise=_summarise,
    unattended=True,
)
