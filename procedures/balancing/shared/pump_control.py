"""The pump's speed: reading it, changing it, and noticing when something else has changed it."""

from typing import NamedTuple

from tabtool.steps import Prompter, Read, Set, Steps, finding_kinds, known_ids
from tabtool.steps.controls import SupplyChange

from .network import Network
from .target import Target

# Speeds are in per cent. The limits are our own judgement.
FULL_SPEED = 100.0
SLOWEST = 30.0  # many drives go no lower
LEAST_ENTRY = 1.0  # a pump that is running cannot be entered as slower than this
SPEED_NOISE = 1.0  # a speed nearer than this to the one expected has not changed
_NARROW_HALF_BAND = 0.075  # within it a whole per cent is a good part of the band, so half steps are asked for
_WORTHWHILE_CHANGE = 0.75  # of a step
_MOST_CHECKS = 3  # trips to the pump after unexpected readings

WHY_READ_SETTING = "A pressure becomes a flow only through the Kv at the valve's real setting."


class WideOpen(NamedTuple):
    """The pump, with the valves in proportion and the excess head not yet taken out."""

    ratio: float
    head: float | None
    speed: float


class PumpControl:
    """What is known of the pump, and the acts at it. In a run with no pump the speed is never variable."""

    def __init__(self, prompter: Prompter, network: Network, target: Target, speed_on_record: float | None) -> None:
        self._prompter = prompter
        self._network = network
        self._target = target
        self._speed_on_record = speed_on_record
        self._checks_made = 0
        self.tag = network.root.tag
        self.speed: float | None = None
        self.variable_speed = False  # this run may change it
        self.pressure_controlled = False
        self.set_point: float | None = None
        self.wide_open: WideOpen | None = None
        self.head_as_left: float | None = None
        self._speed_shift = 1.0  # by which the building's controls show that it has moved from `speed`
        prompter.on_supply_change = self._allow_for

    @property
    def assumed_speed(self) -> float:
        """Its speed, or full speed if that is not known."""
        return self.speed or FULL_SPEED

    @property
    def speed_increment(self) -> float:
        """The finest change of speed that is asked for, in per cent."""
        return 0.5 if self._target.half_band < _NARROW_HALF_BAND else 1.0

    def find_speed(self) -> Steps[None]:
        """Read the speed, unless it is known. A speed that is not read is not changed either."""
        if not self._network.has_pump or self.speed is not None:
            return
        speed = None
        if self.variable_speed:
            speed = yield from self._read_speed()
        self.speed = speed or self._speed_on_record
        self.variable_speed = speed is not None

    def scale_speed(self, factor: float, why: str) -> Steps[bool]:
        """Change every flow by `factor`, as far as the pump can. Say whether its speed changed."""
        old_speed = self.speed
        if not self.variable_speed or old_speed is None:
            return False
        speed_now = old_speed * self._speed_shift
        step = self.speed_increment
        wanted = min(max(round(speed_now * factor / step) * step, SLOWEST), FULL_SPEED)
        if abs(wanted - speed_now) < _WORTHWHILE_CHANGE * step:
            return False
        answer = yield from self._prompter.ask(self.speed_step(wanted, old_speed, why))
        if answer.setting is None:
            self.variable_speed = False
            text = f"Its speed was left at {old_speed:g} %: {answer.skip}."
            self._prompter.add_finding(self.tag, finding_kinds.LEFT_OUT, text)
            return False
        self._record_change(old_speed, answer.setting)
        return answer.setting != old_speed

    def speed_up_fully(self, why: str) -> Steps[bool]:
        """Run it at full speed. Say whether its speed changed."""
        return self.scale_speed(FULL_SPEED / LEAST_ENTRY, why)

    def speed_step(self, wanted: float, was: float, why: str) -> Set:
        text = f"Set {self.tag} to {wanted:g} % speed."
        return Set(at=self.tag, setting=wanted, was=was, least=LEAST_ENTRY, most=FULL_SPEED, text=text, why=why)

    def check_after_surprise(self, surprise: str = "The flow has changed more than the turns explain.") -> Steps[bool]:
        """See whether the pump explains an unexpected reading, and say whether it did."""
        if not self.variable_speed or not self.speed or self._checks_made >= _MOST_CHECKS:
            return False
        self._checks_made += 1
        self._prompter.warn(f"{surprise} {self.tag} should be at {self.speed:g} %.")
        return (yield from self.restore_if_moved())

    def restore_if_moved(self) -> Steps[bool]:
        """Read the speed, put it back if it has changed, and say whether it had.

        An override may time out, or a drive be reset overnight.
        """
        expected = self.speed
        had_moved = yield from self.read_speed_again()
        if had_moved and expected:
            yield from self.scale_speed(expected / self.assumed_speed, "The balance so far was made at this speed.")
        return had_moved

    def read_speed_again(self) -> Steps[bool]:
        """Read the speed, and say whether it has changed."""
        expected = self.speed
        if not self.variable_speed or not expected:
            return False
        found = yield from self._read_speed()
        if found is None or abs(found - expected) < SPEED_NOISE:
            return False
        self._record_change(expected, found)
        return True

    def _record_change(self, old_speed: float, new_speed: float) -> None:
        self.speed = new_speed
        self._network.drift.record(self._network.root, new_speed / (old_speed * self._speed_shift))
        self._speed_shift = 1.0

    def _allow_for(self, change: SupplyChange) -> None:
        """Carry the earlier readings across a change that the building's controls show."""
        self._network.drift.record(self._network.root, change.flow_factor)
        if change.point == known_ids.SPEED_POINT and self.speed is not None:
            self._speed_shift *= change.flow_factor

    def _read_speed(self) -> Steps[float | None]:
        was = self.speed or self._speed_on_record
        if was is not None and was > FULL_SPEED:
            was = None
        step = Read(
            at=self.tag,
            quantity="setting",
            was=was,
            least=LEAST_ENTRY,
            most=FULL_SPEED,
            text=f"Read the speed, in per cent, of {self.tag}, without changing it.",
            why=WHY_READ_SETTING,
        )
        answer = yield from self._prompter.ask(step)
        return answer.setting
