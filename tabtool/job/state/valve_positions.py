"""Where each valve and pump stands, the moves that brought it there, and the flows that were read on the way."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ...steps.procedure import same_setting
from ..store.journal import Entry


class FlowReading(NamedTuple):
    """A flow that was read at a valve, with the number of moves made by then, in all and at other valves."""

    flow: float
    moves: int
    other_moves: int


@dataclass(slots=True)
class Position:
    """A stay of one valve at one setting. None is a setting that no scale tells."""

    setting: float | None
    first_read: FlowReading | None = None
    last_read: FlowReading | None = None
    is_surely_new: bool = True  # otherwise only a new flow suggests that the valve was turned to get here


class Move(NamedTuple):
    """A change of setting, with the journal row that tells of it."""

    entry: Entry
    tag: str
    before: Position
    after: Position
    was_seen_done: bool  # otherwise it was only found to stand elsewhere, or to pass another flow


class ValvePositions:
    """Follows the setting of each valve and the speed of each pump. None is turned, with no scale to say where."""

    def __init__(self) -> None:
        self.current: dict[str, float | None] = {}  # as last set or seen
        self.recorded: dict[str, float] = {}  # as the last result gave it
        self.moves: list[Move] = []
        self.revision = 0  # raised by all that tells of a move or of its size
        self._positions: dict[str, Position] = {}
        self._move_counts: Counter[str] = Counter()

    def take_answer(self, entry: Entry) -> None:
        """Note the setting that an answer gives."""
        tag = entry.step.at
        position = self._position(tag)
        if tag not in self.current:
            position.setting = entry.step.setting_before
        then = position.setting
        now = entry.answer.setting
        self.current[tag] = now
        if entry.is_move:
            if then is None or now != then:
                self.log_move(entry, tag, now)
        elif then is None:  # it is seen for the first time
            position.setting = now
        elif not settings_match(then, now):
            self.log_move(entry, tag, now, was_seen_done=False)

    def take_flow(self, tag: str, flow: float) -> None:
        """Note a flow that was read at a valve where it now stands."""
        position = self._position(tag)
        position.last_read = FlowReading(flow, len(self.moves), self._moves_but_at(tag))
        if not position.first_read:
            position.first_read = position.last_read
            self.revision += 1

    def take_unsaid_turn(self, entry: Entry, flow: float, least: float) -> None:
        """Log a possible move for a new flow at a valve with no setting on record. Under `least` is no change."""
        tag = entry.step.at
        position = self._position(tag)
        before = position.last_read
        if not before or position.setting is not None:
            return
        if abs(flow - before.flow) >= least or before.other_moves != self._moves_but_at(tag):
            self.log_move(entry, tag, None, was_seen_done=False)

    def lose_setting(self, entry: Entry) -> None:
        """Forget where a valve stands, since its flow shows that it has probably been turned."""
        tag = entry.step.at
        self.current[tag] = None
        self.recorded.pop(tag, None)
        self.log_move(entry, tag, None, was_seen_done=False)

    def differs(self, tag: str, setting: float) -> bool:
        """Say whether a valve is known to stand somewhere else."""
        current = self.current.get(tag)
        return current is not None and not settings_match(current, setting)

    def record(self, tag: str, setting: float) -> None:
        self.recorded[tag] = setting
        self.current[tag] = setting
        position = self._position(tag)
        if position.setting is None:
            position.setting = setting

    def final_setting(self, tag: str) -> float | None:
        """Give the recorded setting, provided that the valve still stands there."""
        recorded = self.recorded.get(tag)
        return recorded if settings_match(recorded, self.current.get(tag)) else None

    def others_moved(self, start: Entry, finish: Entry) -> bool:
        """Say whether another run has made a move since this one started."""
        for move in reversed(self.moves):
            if move.entry.clock <= start.clock:
                break
            if not move.entry.leads_to(finish.run):
                return True
        return False

    def log_move(self, entry: Entry, tag: str, setting: float | None, was_seen_done: bool = True) -> None:
        after = Position(setting, is_surely_new=was_seen_done or setting is not None)
        move = Move(entry, tag, self._position(tag), after, was_seen_done)
        self._positions[tag] = move.after
        self.revision += 1
        self.moves.append(move)
        self._move_counts[tag] += 1

    def _moves_but_at(self, tag: str) -> int:
        return len(self.moves) - self._move_counts[tag]

    def _position(self, tag: str) -> Position:
        if tag not in self._positions:
            self._positions[tag] = Position(None)
        return self._positions[tag]


def settings_match(first: float | None, second: float | None) -> bool:
    """Say whether two settings are known, and are the same."""
    return first is not None and second is not None and same_setting(first, second)
