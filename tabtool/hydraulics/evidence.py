"""All that is known of a system: first guesses of its unknowns, and each reading with the state that it was taken in.

An unknown is the logarithm of a figure, and is known by its number. A doubt is one standard deviation of an unknown.
The first guesses and doubts are our own, and were chosen on simulated buildings.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .layout import Places
from .tree import Floats

KNOWN = 0  # the unknown that is always zero, and stands wherever nothing is in doubt

_HEAD_DOUBT = 0.8
_SUPPLY_LOSS_DOUBT = 0.7
_FEED_DOUBT = 1.0  # of the loss in series with a branch valve
_CIRCUIT_DOUBT = 0.28  # of each terminal's loss
_ALL_CIRCUITS_DOUBT = 0.35  # and of them all together, since a schedule may be wrong throughout
_GAUGE_DOUBT = 0.025  # of the flow that a branch valve shows, against what its terminals show
_PIPE_EXPONENT = 1.85
_PIPE_EXPONENT_DOUBT = 0.03

_TEE_LOSS = 3.0  # kPa from one tee to the next, out and back
_MOST_MAINS_LOSS = 70.0  # kPa along a whole module, however many tees it has
_ALL_PIPES_DOUBT = 0.6
_MODULE_PIPES_DOUBT = 0.25
_PIPE_DOUBT = 0.45  # of one length
_EVEN_SPREAD = 0.55  # the doubt of the distance to a tee that may be anywhere along its module
_READ_FOR_SPREAD = 3  # members; with this many read, their spread counts as much as the first guess of it


class Member(NamedTuple):
    """One node as the schedule has it. Those of one module come in the scheduled order."""

    parent: int
    goal: float  # its flow, in l/s
    rest: float  # a guess of its loss at that flow, but for its valve
    on_reverse_return: bool = False
    regulates: bool = False
    in_order: bool = True  # False if the schedule does not claim to give its module's order


@dataclass
class Stance:
    """How the system stands at one time. Each `_at` holds the numbers of unknowns."""

    valve: Floats  # each valve's loss at its goal flow, infinite if it is shut
    valve_at: Places  # a factor on that loss
    rest_at: Places
    whole_at: Places  # a factor on both, for a circuit whose pressure is not what its neighbours' suggests
    head_at: tuple[int, ...]  # the factors that make up the head at full speed
    speed: float  # as a share of full speed

    def copy(self) -> "Stance":
        arrays = (self.valve.copy(), self.valve_at.copy(), self.rest_at.copy(), self.whole_at.copy())
        return Stance(*arrays, self.head_at, self.speed)


class Observation(NamedTuple):
    """One reading: of a node's flow, or else of the pressure across its valve."""

    node: int
    is_flow: bool
    value: float
    error: float  # one standard deviation
    visit: int
    stance: Stance


class Change(NamedTuple):
    """A lasting step in the supply's head, of which the size is known but not the time."""

    size: float  # as a logarithm
    visits: list[int]
    chances: list[float]  # that it had come by each of those visits

    def chance_by(self, visits: Places) -> Floats:
        return np.asarray(np.interp(visits, self.visits, self.chances, left=0.0, right=1.0))


class Evidence:
    """The unknowns of a system and the readings that bear on them. Node 0 is the supply."""

    def __init__(self, members: Sequence[Member], head: float) -> None:
        self.parent = np.array([member.parent for member in members])
        self.goal = np.array([member.goal for member in members])
        self.reverse = np.array([member.on_reverse_return for member in members])
        self.regulates = np.array([member.regulates for member in members])
        self.in_order = np.array([member.in_order for member in members])
        self.observations: list[Observation] = []
        self.changes: list[Change] = []  # each stance has its expected share of these already
        self.revision = 0  # raised when what was concluded from the earlier readings no longer holds
        self.guesses = [0.0]
        self.doubts = [0.0]

        is_end = ~np.isin(np.arange(len(members)), self.parent)
        rest_doubts = np.where(is_end, _CIRCUIT_DOUBT, _FEED_DOUBT)
        rest_doubts[0] = _SUPPLY_LOSS_DOUBT
        rest_at = np.array([self.unknown(member.rest, rest_doubts[node]) for node, member in enumerate(members)])
        self._circuits_at = rest_at[is_end]
        self.exponent_at = self.unknown(_PIPE_EXPONENT, _PIPE_EXPONENT_DOUBT)
        # On direct return a node's pipe is its whole distance from the inlet. On reverse return it is one length.
        self.pipe_at = self._unknowns(self.parent >= 0, 0.0)
        self.back_at = self._unknowns(self.reverse, 0.0)
        self.gauge_at = self._unknowns(~is_end & (self.parent >= 0), _GAUGE_DOUBT)
        head_at = (self.unknown(head, _HEAD_DOUBT),)
        known = np.full(len(members), KNOWN)
        self.now = Stance(np.zeros(len(members)), known, rest_at, known.copy(), head_at, 1.0)

    def unknown(self, guess: float, doubt: float) -> int:
        """Add an unknown, and give its number."""
        self.guesses.append(math.log(guess))
        self.doubts.append(doubt)
        return len(self.guesses) - 1

    def _unknowns(self, wanted: Sequence[bool] | np.ndarray, doubt: float) -> Places:
        return np.array([self.unknown(1.0, doubt) if is_wanted else KNOWN for is_wanted in wanted])

    def copy(self) -> "Evidence":
        """Give a copy whose piping can be changed. It shares the readings."""
        other = copy(self)
        other.parent = self.parent.copy()
        other.in_order = self.in_order.copy()
        other.gauge_at = self.gauge_at.copy()
        return other

    def stances(self, since_visit: int = 0) -> list[Stance]:
        """Give the stance of each reading from that visit on, and the present one, so that they can be put right."""
        return [*(seen.stance for seen in self.observations if seen.visit >= since_visit), self.now]

    def modules(self) -> list[Places]:
        """Give the members of each module, in the scheduled order."""
        return [np.flatnonzero(self.parent == owner) for owner in np.unique(self.parent[1:])]

    def prior(self, trust_order: bool, spread: float, estimate: Floats) -> tuple[Floats, Floats]:
        """Give the mean and covariance of the unknowns before any reading.

        Where the order is not trusted, `spread` is the doubt of each member's distance. Those still unread are laid out
        along their module as the latest `estimate` has laid out those that have been read.
        """
        mean = np.array(self.guesses)
        covariance = np.diag(np.square(self.doubts))
        covariance[np.ix_(self._circuits_at, self._circuits_at)] += _ALL_CIRCUITS_DOUBT**2
        pipes = np.concatenate((self.pipe_at[1:], self.back_at[self.reverse]))
        covariance[np.ix_(pipes, pipes)] += _ALL_PIPES_DOUBT**2
        is_read = np.zeros(len(self.parent), bool)
        is_read[[seen.node for seen in self.observations]] = True
        for members in self.modules():
            count = len(members)
            tee_loss = min(_TEE_LOSS, _MOST_MAINS_LOSS / count)
            at = self.pipe_at[members]
            if self.reverse[members[0]]:
                at = np.concatenate((at, self.back_at[members]))
                mean[at] = math.log(tee_loss / 2)
                own = _PIPE_DOUBT**2 * np.eye(len(at))
            elif trust_order and self.in_order[members].all():
                tees = np.arange(1, count + 1)
                mean[at] = np.log(tee_loss * tees)
                own = _PIPE_DOUBT**2 / np.maximum.outer(tees, tees)
            else:
                mean[at] = math.log(tee_loss * (count + 1) / 2) + _lay_out(is_read[members], spread, estimate[at])
                own = spread**2 * np.eye(count)
            covariance[np.ix_(at, at)] += own + _MODULE_PIPES_DOUBT**2
        return mean, covariance


def _lay_out(is_read: np.ndarray, spread: float, estimate: Floats) -> Floats:
    """Give the unread members places evenly along their module, as logarithms about its middle."""
    read = int(is_read.sum())
    unread = len(is_read) - read
    variance = spread**2
    if read > 1:
        variance = (_READ_FOR_SPREAD * variance + read * estimate[is_read].var()) / (_READ_FOR_SPREAD + read)
    places = np.zeros(len(is_read))
    if unread:
        along = np.log(0.15 + (np.arange(unread) + 0.5) / unread)
        places[~is_read] = (along - along.mean()) * math.sqrt(variance) / _EVEN_SPREAD
    return places
