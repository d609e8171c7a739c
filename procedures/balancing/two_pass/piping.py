"""Where the readings contradict the schedule's piping. The thresholds are our own judgement."""

import numpy as np

from tabtool.hydraulics.tree import Floats
from tabtool.steps import Steps, finding_kinds

from ..shared.first_visit import describe_mismatch, report_mismatch
from ..shared.node import Node
from .decisions import round_5sf
from .progress import Progress, Surprise

Move = tuple[int, int]  # the numbers of a terminal and of the branch that it may be on

_MOST_MOVES_TRIED = 6
_LEAST_LACK = 0.04  # of a branch's flow
_ODDS_FOR_OTHER_BRANCH = 4.0  # as a logarithm: how much likelier the readings must be with the terminal there
_ODDS_OVER_NEXT = 3.0  # and than with the next likeliest terminal or branch
_SURELY_NEARER = 3.0  # standard deviations, by which a tee must lie before one that the schedule puts first


def look_for_other_branch(progress: Progress, surprise: Surprise) -> Steps[None]:
    """See whether a terminal that surprised fits on another branch. If so, move it there and report that."""
    assert surprise.factor_was is not None
    model, number = progress.model, progress.model.number[surprise.valve]
    move = yield from progress.decide(lambda: _likeliest_move(progress, _moves_of(progress, number), surprise))
    if move:
        model.trust_pressure(surprise.valve, surprise.factor_was, surprise.visit)
        progress.surprises.remove(surprise)
        _move(progress, *move)


def look_for_stray_terminal(progress: Progress) -> Steps[None]:
    """Where one branch valve shows too little and another too much, see whether a terminal belongs to the other."""
    move = yield from progress.decide(lambda: _likeliest_move(progress, _moves_that_even_out(progress)))
    if move:
        _move(progress, *move)


def _move(progress: Progress, number: int, owner: int) -> None:
    model, prompter = progress.model, progress.session.prompter
    valve, partner = model.valves[number], model.valves[owner]
    assert valve.parent
    model.move(valve, partner)
    text = (
        f"Its readings fit {partner.tag}, and not {valve.parent.tag} as scheduled. "
        "Trace its pipes, and correct its parent in the schedule."
    )
    prompter.warn(f"{valve.tag}: {text} It is balanced where it is.")
    prompter.add_finding(valve.tag, finding_kinds.WRONG_BRANCH, text)


def _surplus(progress: Progress) -> Floats:
    """Give the flow that each valve shows beyond that of its own terminals."""
    surplus: Floats = (progress.model.fit.gauges() - 1) * progress.model.evidence.goal
    return surplus


def _moves_of(progress: Progress, number: int) -> list[Move]:
    """Give the branches that a terminal could be on instead, those with flow to spare first."""
    evidence = progress.model.evidence
    scheduled = evidence.parent[number]
    if progress.model.valves[number].children or np.count_nonzero(evidence.parent == scheduled) < 2:
        return []
    is_alike = progress.model.fit.circuits().layout.is_end & (evidence.reverse == evidence.reverse[number])
    owners = [int(owner) for owner in np.unique(evidence.parent[is_alike]) if owner not in (0, scheduled)]
    surplus = _surplus(progress)
    return [(number, owner) for owner in sorted(owners, key=lambda owner: -surplus[owner])]


def _moves_that_even_out(progress: Progress) -> list[Move]:
    evidence, surplus = progress.model.evidence, _surplus(progress)
    ends = np.flatnonzero(progress.model.fit.circuits().layout.is_end)
    lacking = min(evidence.parent[ends], key=lambda owner: surplus[owner])
    if surplus[lacking] > -_LEAST_LACK * evidence.goal[lacking]:
        return []
    suspects = ends[evidence.parent[ends] == lacking]
    suspects = suspects[np.argsort(np.abs(evidence.goal[suspects] + surplus[lacking]))]
    return [move for suspect in suspects for move in _moves_of(progress, int(suspect))[:1]]


def _likeliest_move(progress: Progress, moves: list[Move], surprise: Surprise | None = None) -> Move | None:
    """Give the move that explains the readings far better than the schedule does, and than any other, if one does."""
    model, fit = progress.model, progress.model.fit
    likelihoods: dict[Move | None, float] = {None: fit.likelihood + _ODDS_FOR_OTHER_BRANCH - _ODDS_OVER_NEXT}
    for number, owner in moves[:_MOST_MOVES_TRIED]:
        moved = model.moved(model.valves[number], model.valves[owner])
        if surprise and surprise.factor_was is not None:  # on the right branch, its circuit need not have changed
            *earlier, last = moved.observations
            stance = last.stance.copy()
            stance.whole_at[number] = surprise.factor_was
            moved.observations = [*earlier, last._replace(stance=stance)]
        likelihoods[number, owner] = fit.refitted(moved, fit.assumptions).likelihood
    best, *others = sorted(likelihoods, key=likelihoods.__getitem__, reverse=True)
    return best if others and likelihoods[best] > likelihoods[others[0]] + _ODDS_OVER_NEXT else None


def report_piping(progress: Progress) -> Steps[None]:
    """Report the branch valves that disagree with their terminals, and the modules that are out of order."""
    model, prompter = progress.model, progress.session.prompter
    partners = [valve for valve in progress.valves if model.is_partner(valve) and valve.reading]
    gauges = yield from progress.decide(lambda: [_gauge(progress, partner) for partner in partners])
    for partner, gauge in zip(partners, gauges, strict=True):
        assert partner.reading
        partner.goal *= gauge
        mismatch = describe_mismatch(partner, partner.reading.flow / gauge)
        if mismatch:
            report_mismatch(prompter, partner, mismatch)
    pairs = yield from progress.decide(lambda: _out_of_order(progress))
    for first, second in pairs:
        listed_first, nearer = model.valves[first], model.valves[second]
        assert nearer.parent
        text = (
            f"Its circuits do not seem to be piped in the scheduled order: {nearer.tag} has more pressure than "
            f"{listed_first.tag}, which is listed before it. The balance went by the readings."
        )
        prompter.add_finding(nearer.parent.tag, finding_kinds.PIPE_ORDER, text)


def _gauge(progress: Progress, partner: Node) -> float:
    return round_5sf(progress.model.fit.gauges()[progress.model.number[partner]])


def _out_of_order(progress: Progress) -> list[list[int]]:
    """Give, for each module whose readings deny its scheduled order, the two members that deny it most."""
    fit, evidence = progress.model.fit, progress.model.evidence
    if fit.assumptions.trust_order:
        return []
    is_known = np.array([valve in progress.known for valve in progress.model.valves])
    pairs = []
    for members in evidence.modules():
        if evidence.reverse[members[0]] or not evidence.in_order[members].all():
            continue
        members = members[is_known[members]]
        if len(members) < 2:
            continue
        distances = fit.unknowns[evidence.pipe_at[members]]
        nearer = int(np.argmax(np.maximum.accumulate(distances) - distances))
        farther = int(np.argmax(distances[: nearer + 1]))
        difference = np.zeros(len(fit.unknowns))
        difference[evidence.pipe_at[members[[farther, nearer]]]] = (1, -1)
        if distances[farther] - distances[nearer] > _SURELY_NEARER * fit.doubt(difference):
            pairs.append([int(members[farther]), int(members[nearer])])
    return pairs
