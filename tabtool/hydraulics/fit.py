"""Fitting a whole system's losses to readings that were taken in any order.

Gauss-Newton fits the logarithm of each reading, solved in the valve state that it was taken in. The equations are
solved in the space of the readings, so a new reading adds one row to a Cholesky factor, and the earlier rows are worked
out again only now and then. The same factor tells how likely the readings are under each set of `Assumptions`.
"""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from .evidence import Change, Evidence, Observation, Stance
from .layout import Circuits, Places, Solved
from .sensitivity import Rows, circuits_at, linearise
from .tree import OWN, Floats

# All these figures are our own, and were chosen on simulated buildings.
_MOST_STEPS = 12
_SETTLED = 0.06  # a step that moves no logarithm by this much is the last
_LONGEST_STEP = 1.0  # in any logarithm
_REFIT_GROWTH = 1.2  # every reading is solved again once their number has grown by this factor
_REVIEW_GROWTH = 1.35  # and the assumptions are weighed again
_FEWEST_TO_REVIEW = 7  # readings
_WANDER_MEMORY = 20  # visits, over which a wandering supply forgets where it was
_CIRCUIT_STRAY = 0.03  # of a circuit's loss from one visit to another, for each unit of unevenness in the flows
_LEAST_GUESS = 0.3  # of a goal flow: Newton's method is slow to start from rest
_ODDS_TO_CHANGE = 1.5  # as a logarithm: how much likelier other assumptions must be to be taken up
_ODDS_TO_TRUST = 3.0  # likewise for the scheduled order, which does harm if it is wrong and little good if not
_TRUST_IN_TIMING = 0.3  # of the evidence for when a change came, since the fit has already bent to it
_RECENT_VISITS = 40  # in which a change of the supply is looked for


class Assumptions(NamedTuple):
    """What kind of building and meter this is taken to be. The readings choose among a few alternatives."""

    trust_order: bool = False  # each module is piped in the scheduled order
    spread: float = 0.5  # if not, how widely its members lie along it, as the doubt of a distance
    stray: float = 0.15  # how unlike one straight main a module behaves, as it does if it has unknown branches
    wander: float = 0.005  # of the supply's head
    meter: float = 1.0  # its error, over that of a good one


_ERRORS = {"meter": (1.0, 1.7, 3.0), "wander": (0.005, 0.015, 0.035)}
_UNKNOWN_PIPING = {"spread": (0.3, 0.5, 0.8), "stray": (0.05, 0.15, 0.35)}
_STRAY_IN_ORDER = 0.03


class Guess(NamedTuple):
    """A value, and how unsure it is."""

    value: float
    doubt: float  # the standard deviation of its logarithm


class Shift(NamedTuple):
    """A lasting step in the supply's head."""

    visit: int  # the first after it
    size: float  # as a logarithm
    sureness: float  # that size in standard deviations


class Fit:
    """The losses that best explain the evidence. Call `update` after the evidence has changed."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.assumptions = Assumptions()
        self.unknowns = np.array(evidence.guesses)
        self._set_prior()
        self.unknowns = self._mean
        self._rows = linearise(evidence, self.unknowns, [self._question(0)], evidence.goal[None])
        self._misfit = np.zeros(0)  # of each reading, with the gradient's share of the unknowns added back
        self._factor = np.zeros((0, 0))
        self._whitened = np.zeros(0)
        self._revision = evidence.revision
        self._count_at_refit = 0
        self._count_at_review = 0

    def _set_prior(self) -> None:
        trust_order, spread, *_ = self.assumptions
        self._mean, self._covariance = self.evidence.prior(trust_order, spread, self.unknowns)

    def _question(self, node: int) -> Observation:
        return Observation(node, True, 1.0, 1.0, 0, self.evidence.now)

    # Taking readings in

    def update(self) -> None:
        evidence = self.evidence
        count, fitted = len(evidence.observations), len(self._misfit)
        revised = self._revision != evidence.revision
        if count == fitted and not revised and len(self.unknowns) == len(evidence.guesses):
            return
        self._revision = evidence.revision
        self.unknowns = np.append(self.unknowns, evidence.guesses[len(self.unknowns) :])
        self._set_prior()
        if not count:
            self.unknowns = self._mean
            self._misfit = np.zeros(0)
            return
        if revised or count >= _REFIT_GROWTH * self._count_at_refit:
            self._count_at_refit = count
            self._settle(0)
        else:
            visit = evidence.observations[-1].visit
            self._settle(min(fitted, sum(seen.visit < visit for seen in evidence.observations)))
        if count >= max(_REVIEW_GROWTH * self._count_at_review, _FEWEST_TO_REVIEW):
            self.review()

    def _settle(self, start: int) -> None:
        """Take Gauss-Newton steps until they are small, keeping the rows before `start` as they are."""
        observations = self.evidence.observations[start:]
        seen = np.log([observation.value + observation.error for observation in observations])
        errors = np.array([observation.error for observation in observations])
        known_flows = self._rows.flows[start : len(self.evidence.observations)]
        guess = np.vstack((known_flows, np.tile(self._guess(), (len(observations) - len(known_flows), 1))))
        kept = Rows(*(column[:start] for column in self._rows))
        new_columns = np.zeros((start, len(self.unknowns) - kept.gradient.shape[1]))
        kept = kept._replace(gradient=np.hstack((kept.gradient, new_columns)))
        longest_allowed = _LONGEST_STEP
        last_step = np.zeros_like(self.unknowns)
        for _ in range(_MOST_STEPS):
            rows = linearise(self.evidence, self.unknowns, observations, guess)
            guess = rows.flows
            self._rows = Rows(*map(np.concatenate, zip(kept, rows, strict=True)))
            misfit = seen - np.log(rows.predicted + errors) + rows.gradient @ self.unknowns
            self._misfit = np.concatenate((self._misfit[:start], misfit))
            self._factorise(start)
            step = self._mean + self._covariance @ (self._rows.gradient.T @ self._weights()) - self.unknowns
            longest = np.abs(step).max()
            if step @ last_step < 0:  # two tees that keep changing places
                longest_allowed = min(longest_allowed, np.abs(last_step).max()) / 2
            last_step = step / max(longest / longest_allowed, 1.0)
            self.unknowns = self.unknowns + last_step
            if min(longest, longest_allowed) < _SETTLED:
                return

    def _guess(self) -> Floats:
        guess: Floats = np.maximum(self._rows.flows[-1], _LEAST_GUESS * self.evidence.goal)
        return guess

    def _factorise(self, start: int) -> None:
        """Work out the Cholesky factor of the readings' covariance, from the row `start` on."""
        observations = self.evidence.observations[start:]
        rows = Rows(*(column[start:] for column in self._rows))
        covariance = rows.gradient @ self._covariance @ self._rows.gradient.T + self._passing(rows, observations)
        errors = [seen.error / (seen.value + seen.error) for seen in observations]
        corner = covariance[:, start:] + np.diag(np.square(self.assumptions.meter * np.array(errors)))
        side = _solve_lower(self._factor[:start, :start], covariance[:, :start].T).T
        factor = np.zeros((len(self._misfit), len(self._misfit)))
        factor[:start, :start] = self._factor[:start, :start]
        factor[start:, :start] = side
        factor[start:, start:] = np.linalg.cholesky(corner - side @ side.T)
        self._factor = factor
        self._whitened = _solve_lower(factor, self._misfit - self._rows.gradient @ self._mean)

    def _passing(self, rows: Rows, observations: Sequence[Observation], among_themselves: bool = False) -> Floats:
        """Give the covariance with the fitted readings that comes of the supply's wander and the model's faults."""
        others, other_observations = self._rows, self.evidence.observations
        if among_themselves:
            others, other_observations = rows, list(observations)
        visits, other_visits = _visits(observations), _visits(other_observations)
        apart = np.abs(np.subtract.outer(visits, other_visits))
        head = self.assumptions.wander**2 * np.exp(-np.arange(apart.max() + 1) / _WANDER_MEMORY)[apart]
        for change in self.evidence.changes:
            chance, other_chance = change.chance_by(visits), change.chance_by(other_visits)
            head += change.size**2 * (np.minimum.outer(chance, other_chance) - np.outer(chance, other_chance))
        stray = self.assumptions.stray**2 * np.outer(rows.by_distance * rows.uneven, others.by_distance * others.uneven)
        stray += _CIRCUIT_STRAY**2 * np.outer(rows.by_circuit * rows.uneven, others.by_circuit * others.uneven)
        passing: Floats = head * np.outer(rows.by_head, others.by_head) + stray * (apart == 0)
        return passing

    def _weights(self) -> Floats:
        return _solve_lower(self._factor, self._whitened, transposed=True)

    # Choosing what to assume

    @property
    def likelihood(self) -> float:
        """The logarithm of how likely the readings are under the assumptions, but for a constant."""
        return float(-self._whitened @ self._whitened / 2 - np.log(np.diag(self._factor)).sum())

    def review(self) -> None:
        """Take up whichever assumptions make the readings clearly likelier."""
        self._count_at_review = len(self.evidence.observations)
        other_order = Assumptions(meter=self.assumptions.meter, wander=self.assumptions.wander)
        if not self.assumptions.trust_order:
            other_order = other_order._replace(trust_order=True, stray=_STRAY_IN_ORDER)
        rival = self.refitted(self.evidence, other_order)
        self._choose_errors()
        if rival.likelihood > self.likelihood + (_ODDS_TO_TRUST if rival.assumptions.trust_order else 0.0):
            vars(self).update(vars(rival))
        self._settle(0)

    def refitted(self, evidence: Evidence, assumptions: Assumptions) -> "Fit":
        """Give a fit of the same readings to other piping, or under other assumptions."""
        rival = copy(self)
        rival.evidence = evidence
        rival.assumptions = assumptions
        rival._set_prior()
        if assumptions.trust_order:  # a fit that starts in another order may never find its way out of it
            rival.unknowns = self.unknowns.copy()
            rival.unknowns[evidence.pipe_at] = rival._mean[evidence.pipe_at]
        rival._settle(0)
        rival._choose_errors()
        return rival

    def _choose_errors(self) -> None:
        alternatives = _ERRORS if self.assumptions.trust_order else _UNKNOWN_PIPING | _ERRORS
        for name, sizes in alternatives.items():
            best, best_likelihood = self.assumptions, self.likelihood + _ODDS_TO_CHANGE / 2
            for size in sizes:
                if size != getattr(self.assumptions, name):
                    rival = copy(self)
                    rival.assumptions = self.assumptions._replace(**{name: size})  # type: ignore[arg-type]
                    rival._set_prior()
                    rival._factorise(0)
                    if rival.likelihood > best_likelihood:
                        best, best_likelihood = rival.assumptions, rival.likelihood
            if best != self.assumptions:
                self.assumptions = best
                self._set_prior()
                self._factorise(0)

    # What follows from the fit

    def circuits(self, stances: Sequence[Stance] = ()) -> Circuits:
        """Give the fitted losses in those stances, or as the system stands now."""
        return circuits_at(self.evidence, self.unknowns, stances or [self.evidence.now])

    def flows(self, stances: Sequence[Stance]) -> Floats:
        """Give the flow that each node's valve would show in each stance, with a steady supply."""
        solved = Solved(self.circuits(stances), np.tile(self._guess(), (len(stances), 1)))
        flows: Floats = solved.flows[OWN] * self.gauges()
        return flows

    def gauges(self) -> Floats:
        """Give the flow that each valve shows, over the sum of what its terminals show."""
        gauges: Floats = np.exp(self.unknowns[self.evidence.gauge_at])
        return gauges

    def expect(self, question: Observation) -> Guess:
        """Predict a reading, and how unsure of it the fit is. Its own value is not used."""
        row = linearise(self.evidence, self.unknowns, [question], self._guess()[None])
        spread = row.gradient @ self._covariance
        variance = (spread @ row.gradient.T + self._passing(row, [question], among_themselves=True)).item()
        value = float(row.predicted[0])
        if len(self._misfit):
            passing = self._passing(row, [question])[0]
            explained = _solve_lower(self._factor, self._rows.gradient @ spread[0] + passing)
            variance -= float(explained @ explained)
            value *= math.exp(min(passing @ self._weights(), 1.0))
        return Guess(value, math.sqrt(max(variance, 0.0)))

    def doubt(self, combination: Floats) -> float:
        """Give the standard deviation of a weighted sum of the unknowns."""
        spread = self._covariance @ combination
        explained = _solve_lower(self._factor, self._rows.gradient @ spread)
        return math.sqrt(max(float(combination @ spread - explained @ explained), 0.0))

    def likeliest_shift(self, since_visit: int) -> Shift | None:
        """Give the step in the supply's head, on one of the latest visits, that would explain most."""
        visits = _visits(self.evidence.observations)
        candidates = np.unique(visits[visits > max([since_visit, *visits[:1]])])[-_RECENT_VISITS:]
        if not len(candidates):
            return None
        support, weight = self._evidence_for_steps(candidates)
        sureness = np.abs(support) / np.sqrt(weight)
        best = int(np.argmax(sureness))
        return Shift(int(candidates[best]), float(support[best] / weight[best]), float(sureness[best]))

    def time_change(self, size: float, since_visit: int, until_visit: int) -> Change:
        """Say when a step in the head probably came, which is known to have come between two visits."""
        candidates = np.arange(since_visit + 1, until_visit + 1)
        gains = np.zeros(len(candidates))
        if len(self._misfit):
            support, weight = self._evidence_for_steps(candidates)
            gains = _TRUST_IN_TIMING * (size * support - size**2 * weight / 2)
        chances = np.cumsum(np.exp(gains - gains.max()))
        return Change(size, candidates.tolist(), np.round(chances / chances[-1], 3).tolist())

    def _evidence_for_steps(self, candidates: Places) -> tuple[Floats, Floats]:
        """Give, for a step in the head at each visit, how the misfit leans towards it and how clearly it would show."""
        is_after = _visits(self.evidence.observations)[:, None] >= candidates
        steps = _solve_lower(self._factor, self._rows.by_head[:, None] * is_after)
        return self._whitened @ steps, np.square(steps).sum(axis=0) + 1e-9


def _visits(observations: Sequence[Observation]) -> np.ndarray:
    return np.array([seen.visit for seen in observations])


def _solve_lower(factor: Floats, right: Floats, transposed: bool = False) -> Floats:
    from scipy.linalg.lapack import dtrtrs

    if not len(factor):
        return right
    solution: Floats = dtrtrs(factor.T, right, lower=False, trans=int(not transposed))[0]
    return solution
