"""The ABB Drives profile: the state machine between control word, status word and motor."""

from enum import Enum, IntFlag, auto

from simulators.model import Motor


class Control(IntFlag):
    ON = 1 << 0
    NO_COAST = 1 << 1
    NO_EMERGENCY = 1 << 2
    RUN = 1 << 3
    RAMP_OUTPUT = 1 << 4
    RAMP_MOVES = 1 << 5
    RAMP_INPUT = 1 << 6
    RESET = 1 << 7
    FIELDBUS = 1 << 10


class Status(IntFlag):
    READY_TO_SWITCH_ON = 1 << 0
    READY_TO_OPERATE = 1 << 1
    ENABLED = 1 << 2
    TRIPPED = 1 << 3
    NO_COAST = 1 << 4
    NO_EMERGENCY = 1 << 5
    INHIBITED = 1 << 6
    AT_SET_POINT = 1 << 8
    REMOTE = 1 << 9


class State(Enum):
    INHIBITED = auto()
    READY_TO_SWITCH_ON = auto()
    READY_TO_OPERATE = auto()
    RUNNING = auto()
    RAMP_STOP = auto()
    EMERGENCY_STOP = auto()
    TRIPPED = auto()


_OFF_BITS = int(Control.ON | Control.NO_COAST | Control.NO_EMERGENCY)
_STATUS = {
    State.INHIBITED: Status.INHIBITED,
    State.READY_TO_SWITCH_ON: Status.READY_TO_SWITCH_ON,
    State.READY_TO_OPERATE: Status.READY_TO_SWITCH_ON | Status.READY_TO_OPERATE,
    State.RUNNING: Status.READY_TO_SWITCH_ON | Status.READY_TO_OPERATE | Status.ENABLED,
    State.RAMP_STOP: Status.READY_TO_SWITCH_ON | Status.ENABLED,
    State.EMERGENCY_STOP: Status.ENABLED,
    State.TRIPPED: Status.TRIPPED,
}


class AbbProfile:
    def __init__(self, motor: Motor, set_point_window: float) -> None:
        self._motor = motor
        self._window = set_point_window
        self._state = State.INHIBITED
        self._word = 0
        self._reference = 0.0

    @property
    def state(self) -> State:
        if self._state in (State.RAMP_STOP, State.EMERGENCY_STOP) and not self._motor.energised:
            self._follow_word()
        return self._state

    def command(self, word: int, reference: float) -> None:
        if word & Control.FIELDBUS:
            self._reference = reference
        else:
            word = (self._word & ~_OFF_BITS) | (word & _OFF_BITS)
        if self.state is State.TRIPPED and word & ~self._word & Control.RESET:
            self._state = State.INHIBITED
        self._word = word
        self._follow_word()

    def trip(self) -> None:
        self._state = State.TRIPPED
        self._motor.stop("coast")

    def status_word(self) -> int:
        status = _STATUS[self.state] | Status.REMOTE
        if self._word & Control.NO_COAST:
            status |= Status.NO_COAST
        if self._word & Control.NO_EMERGENCY and self._state is not State.EMERGENCY_STOP:
            status |= Status.NO_EMERGENCY
        error = abs(self._motor.speed - self._reference)
        if self._state is State.RUNNING and error <= self._window:
            status |= Status.AT_SET_POINT
        return int(status)

    def _follow_word(self) -> None:
        self._state = self._next_state()
        match self._state:
            case State.RUNNING if not self._word & Control.RAMP_OUTPUT:
                self._motor.run(0.0, ramped=False)
            case State.RUNNING if not self._word & Control.RAMP_MOVES:
                motor = self._motor
                motor.run(motor.ramp_output if motor.energised else motor.speed)
            case State.RUNNING:
                self._motor.run(self._reference if self._word & Control.RAMP_INPUT else 0.0)
            case State.RAMP_STOP:
                self._motor.stop("ramp")
            case State.EMERGENCY_STOP:
                self._motor.stop("emergency")
            case _:
                self._motor.stop("coast")

    def _next_state(self) -> State:
        word, state, energised = self._word, self._state, self._motor.energised
        if state is State.TRIPPED:
            return state
        if not word & Control.NO_COAST:
            return State.INHIBITED
        # An emergency stop, once begun, runs to standstill whatever is written.
        if energised and (state is State.EMERGENCY_STOP or not word & Control.NO_EMERGENCY):
            return State.EMERGENCY_STOP
        if not word & Control.NO_EMERGENCY:
            return State.INHIBITED
        if not word & Control.ON:
            return State.RAMP_STOP if energised else State.READY_TO_SWITCH_ON
        if state in (State.INHIBITED, State.EMERGENCY_STOP):
            return State.INHIBITED
        return State.RUNNING if word & Control.RUN else State.READY_TO_OPERATE
