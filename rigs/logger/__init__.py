"""A plain data logger: devices, channels and the `record` procedure."""

from rigs.definition import DemoStep, RigType

RIG = RigType(
    "logger", "A data logger for any channels", demo=(DemoStep("record", ("seconds=5",)),)
)
