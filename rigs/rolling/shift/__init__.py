"""Round-the-clock logging of a stand that others drive."""

from rigs.definition import Procedure
from rigs.rolling.shift.evaluation import evaluate_shift
from rigs.rolling.shift.plan import ShiftPlan
from rigs.rolling.shift.procedure import log_shift

SHIFT = Procedure(
    "shift",
    "Log passes round the clock, read-only, and announce each as it ends",
    ShiftPlan,
    log_shift,
    evaluate_shift,
    rolls_over=True,
    unattended=True,
)
