"""The CiA 402 side of a drive: power states, brake, choice of mode and reaction to errors."""

from collections.abc import Callable
from random import Random

from festo_sim.clock import Clock, Timer
from festo_sim.drive import objects as od
from festo_sim.drive.dictionary import Dictionary
from festo_sim.drive.errors import Error, Errors
from festo_sim.drive.motion import Motion
from festo_sim.drive.states import TRANSITIONS, State, decode
from festo_sim.drive.sync_lock import SyncLock
from festo_sim.modes.base import Mode
from festo_sim.modes.homing import SEARCHES, Homing
from festo_sim.modes.interpolated import InterpolatedPosition
from festo_sim.modes.profile_position import ProfilePosition
from festo_sim.modes.profile_velocity import ProfileVelocity
from festo_sim.plant import Plant
from festo_sim.response import NEGLIGIBLE_VELOCITY
from festo_sim.settings import JointSettings

_FAULT_RESET = 1 << 7
_ENABLE_BY_CAN = 2
_COAST, _BRAKE_AND_HOLD = 0, 6  # quick stop option codes
_INTERPOLATED = 7
_CHANGING_MODE = -1
_HOMING_MARK = -765_431
_MODES: dict[int, type[Mode]] = {
    1: ProfilePosition,
    3: ProfileVelocity,
    6: Homing,
    _INTERPOLATED: InterpolatedPosition,
    _CHANGING_MODE: Mode,
}
_UNAFFECTED_BY_ENABLE = (State.NOT_READY, State.FAULT, State.SWITCH_ON_DISABLED)


class Axis:
    def __init__(
        self,
        settings: JointSettings,
        clock: Clock,
        dictionary: Dictionary,
        plant: Plant,
        random: Random,
        send_emergency: Callable[[bytes], None],
    ) -> None:
        self.state = State.NOT_READY
        self.mode_number = 1
        self.powered = False
        self.enable_input = True
        self.errors = Errors(dictionary, send_emergency)
        self.motion = Motion(settings, clock, dictionary, plant, random, self.fail)
        self.brake_opening = Timer(clock, self._start_mode)
        self._brake_closing = Timer(clock, self._cut_power)
        self._sync_lock = SyncLock(settings, clock, self._show_mode, self._on_lock_failure)
        self._settings = settings
        self._dictionary = dictionary
        self._values = dictionary.values
        self._plant = plant
        self._controlword = 0
        self._unseen_edges = 0
        self._set_point = 0.0
        dictionary.before_change = self.motion.catch_up
        dictionary.reactions[od.CONTROLWORD] = self._on_controlword
        dictionary.reactions[od.MODE] = self._on_mode_request
        dictionary.reactions[od.ENABLE_LOGIC] = self._follow_controlword
        dictionary.actions[od.IP_POSITION] = self._latch_set_point

    @property
    def obeys_can(self) -> bool:
        return self._values[od.ENABLE_LOGIC] == _ENABLE_BY_CAN

    def shut_down(self) -> None:
        self._switch_off(State.NOT_READY, at_once=True)
        self._sync_lock.restart(wanted=False)
        self.motion.servo.referenced = False
        self.errors.forget()

    def start_up(self) -> None:
        values = self._values
        self.state, self.mode_number = State.SWITCH_ON_DISABLED, 1
        self._controlword, self._set_point = 0, 0.0
        # Read only here: that is why a new interval needs a save and a reset.
        self._sync_lock.interval = values[od.IP_TIME_UNITS] * 10 ** values[od.IP_TIME_INDEX]
        zero, servo = self._settings.absolute_encoder_zero, self.motion.servo
        servo.redefine(self._plant.position() if zero is None else zero, 0.0)
        servo.referenced = zero is not None
        for error in self.errors.causes:
            self.fail(error)

    def assume_homed(self) -> None:
        """As the project's driver leaves it, with the mark of docs/explanation/drives.md."""
        method = self._settings.homing_method
        search = SEARCHES.get(method)
        self.motion.servo.set_reference(search[0] if search else None)
        self._dictionary.write(od.TARGET_POSITION, _HOMING_MARK - 1000 * method)

    def set_enable_input(self, present: bool) -> None:
        self.enable_input = present
        if not present:
            self._cut_power()
        self._follow_controlword()

    def fail(self, error: Error) -> None:
        if self.state is State.NOT_READY:
            return
        self.errors.add(error)
        if error.critical or self.motion.mode is None:
            self._switch_off(State.FAULT, at_once=error.critical)
        elif self.state is not State.FAULT_REACTION_ACTIVE:
            self._brake(State.FAULT_REACTION_ACTIVE, then=State.FAULT)

    def on_sync(self) -> None:
        lock = self._sync_lock
        if not lock.wanted:
            return
        lock.on_sync()
        mode = self.motion.mode
        if isinstance(mode, InterpolatedPosition):
            velocity = mode.velocity_to_reach(self._set_point, lock.interval)
            if self.motion.awake or abs(velocity) > NEGLIGIBLE_VELOCITY:
                self.motion.catch_up()
                mode.head_for(self._set_point, lock.interval)

    def _latch_set_point(self, counts: int) -> None:
        values = self._values
        values[od.IP_POSITION] = counts * self._dictionary.count_sizes[od.Unit.POSITION]
        if values[od.IP_BUFFER_ACCESS]:
            base = self._set_point if values[od.IP_RELATIVE] else 0.0
            self._set_point = base + values[od.IP_POSITION]

    def _on_controlword(self) -> None:
        word = int(self._values[od.CONTROLWORD])
        rising, self._controlword = word & ~self._controlword, word
        self._unseen_edges = (self._unseen_edges | rising) & word
        if rising & _FAULT_RESET and (self.state is State.FAULT or not self.errors.active):
            self._reset_fault()
        self._follow_controlword()
        if self.brake_opening.running:
            return
        if self.state is State.OPERATION_ENABLED and self.motion.mode is not None:
            self.motion.mode.command(word, self._unseen_edges)
        self._unseen_edges = 0

    def _reset_fault(self) -> None:
        if self.errors.active or self.errors.warning:
            self.errors.acknowledge()
        if self.state is State.FAULT and not self.errors.active:
            self.state = State.SWITCH_ON_DISABLED

    def _follow_controlword(self) -> None:
        if not (self.enable_input and self.obeys_can):
            if self.state not in _UNAFFECTED_BY_ENABLE:
                resting = State.FAULT if self.errors.active else State.SWITCH_ON_DISABLED
                self._switch_off(resting, at_once=True)
            return
        command = decode(self._controlword)
        while (state := TRANSITIONS.get((self.state, command))) is not None:
            self._enter(state)

    def _enter(self, state: State) -> None:
        if state is State.OPERATION_ENABLED:
            self._switch_on(state)
            if delay := self._values[od.BRAKE_DELAY]:
                self.brake_opening.start(delay / 1000)
            else:
                self._start_mode()
        elif state is State.QUICK_STOP_ACTIVE:
            self._quick_stop()
        elif state is State.SWITCHED_ON and self.state is State.READY_TO_SWITCH_ON:
            self._switch_on(state)
        else:
            self._switch_off(state)

    def _quick_stop(self) -> None:
        option = self._values[od.QUICK_STOP_OPTION]
        if option == _COAST:
            self._switch_off(State.SWITCH_ON_DISABLED, at_once=True)
        elif option == _BRAKE_AND_HOLD and self.motion.mode is not None:
            self.state = State.QUICK_STOP_ACTIVE
            self.motion.switch_to(Mode(self.motion.servo))
        else:
            self._brake(State.QUICK_STOP_ACTIVE, then=State.SWITCH_ON_DISABLED)

    def _switch_on(self, state: State) -> None:
        self._brake_closing.cancel()
        self.state, self.powered = state, True
        if not self._settings.has_brake:
            self.motion.switch_to(Mode(self.motion.servo))

    def _switch_off(self, state: State, *, at_once: bool = False) -> None:
        brake_was_open = self._settings.has_brake and self.motion.mode is not None
        self.state = state
        self.brake_opening.cancel()
        self.motion.switch_to(None)
        delay = self._values[od.BRAKE_DELAY] / 1000
        if brake_was_open and delay and not at_once:
            self._brake_closing.start(delay)
        elif at_once or not self._brake_closing.running:
            self._cut_power()

    def _cut_power(self) -> None:
        self._brake_closing.cancel()
        self.powered = False

    def _brake(self, state: State, *, then: State) -> None:
        def finish() -> None:
            self._switch_off(then)
            self._follow_controlword()

        if self.motion.mode is None:
            self._switch_off(then)
            return
        self.state = state
        self.brake_opening.cancel()
        self.motion.switch_to(Mode(self.motion.servo), finish)

    def _on_mode_request(self) -> None:
        self._sync_lock.restart(wanted=self._values[od.MODE] == _INTERPOLATED)
        self._show_mode()

    def _show_mode(self) -> None:
        locking = self._sync_lock.wanted and not self._sync_lock.locked
        self.mode_number = _CHANGING_MODE if locking else int(self._values[od.MODE])
        if self.state is State.OPERATION_ENABLED and not self.brake_opening.running:
            self._start_mode()

    def _on_lock_failure(self, error: Error) -> None:
        if self.state is State.OPERATION_ENABLED:
            self.fail(error)
        self._show_mode()

    def _start_mode(self) -> None:
        self.motion.catch_up()
        if self.state is State.OPERATION_ENABLED:
            mode = _MODES[self.mode_number](self.motion.servo)
            self.motion.switch_to(mode)
            mode.command(self._controlword, self._unseen_edges)
            self._unseen_edges = 0
