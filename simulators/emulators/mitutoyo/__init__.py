"""A Mitutoyo SJ-210 or SJ-410, whose stylus runs over the model's surface."""

from simulators.emulators.mitutoyo.line import MitutoyoEmulator

EMULATOR = MitutoyoEmulator
