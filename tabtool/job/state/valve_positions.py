"""Where each valve and pump stands, and the moves that brought it there."""

from typing import NamedTuple

from ..store.journal import Entry
from .outdating import ValveMove, settings_match


class LoggedMove(NamedTuple):
    """A change of setting, with the journal row that tells of it."""

    entry: Entry
    move: ValveMove
    now: float | None


class ValvePositions:
    """Follows the setting of each valve and the speed of each pump. None is turned, with no scale to say where."""

    def __init__(self) -> None:
        self.current: dict[str, float | None] = {}  # as last set or seen
        self.recorded: dict[str, float] = {}  # as the last result gave it
        self.moves: list[LoggedMove] = []

    def take_answer(self, entry: Entry) -> LoggedMove | None:
        """Note the setting that an answer gives, and give the move if that is a change."""
        tag = entry.step.at
        then = self.current.get(tag, entry.step.setting_before)
        now = entry.answer.setting
        self.current[tag] = now
        if settings_match(then, now):
            return None
        if entry.is_move:
            return self._log(entry, _turned(tag, then), now)
        if then is None:  # it is seen for the first time
            return None
        return self._log(entry, ValveMove(tag, then, f"{tag} has been found off its setting."), now)

    def differs(self, tag: str, setting: float) -> bool:
        """Say whether a valve is known to stand somewhere else."""
        current = self.current.get(tag)
        return current is not None and not settings_match(current, setting)

    def log_unasked_move(self, finish: Entry, tag: str, setting: float) -> LoggedMove:
        """Log a move that only a run's result tells of."""
        return self._log(finish, _turned(tag, self.current[tag]), setting)

    def record(self, tag: str, setting: float) -> None:
        self.recorded[tag] = setting
        self.current[tag] = setting

    def final_setting(self, tag: str) -> float | None:
        """Give the recorded setting, provided that the valve still stands there."""
        recorded = self.recorded.get(tag)
        return recorded if settings_match(recorded, self.current.get(tag)) else None

    def moves_by_others(self, start: Entry, finish: Entry) -> list[LoggedMove]:
        """Give the moves that other runs have made since this one started, oldest first."""
        moves = []
        for logged in reversed(self.moves):
            if logged.entry.clock <= start.clock:
                break
            if not logged.entry.leads_to(finish.run):
                moves.append(logged)
        return moves[::-1]

    def not_put_back(self, moves_before: int) -> list[ValveMove]:
        """Give the first move of each valve that no longer stands where it did after that many moves."""
        first_moves: dict[str, ValveMove] = {}
        for logged in self.moves[moves_before:]:
            first_moves.setdefault(logged.move.tag, logged.move)
        return [move for move in first_moves.values() if not settings_match(move.then, self.current[move.tag])]

    def _log(self, entry: Entry, move: ValveMove, now: float | None) -> LoggedMove:
        logged = LoggedMove(entry, move, now)
        self.moves.append(logged)
        return logged


def _turned(tag: str, then: float | None) -> ValveMove:
    return ValveMove(tag, then, f"{tag} has been turned since.")
