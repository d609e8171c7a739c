"""The pump motor's volts and amps, against each other and against its nameplate."""

from statistics import fmean

from tabtool.steps import Label, Prompter, Steps, finding_kinds
from tabtool.units import Amount, Kind, Words

_THREE_PHASES = Label("3", "3")
_ONE_PHASE = Label("1", "1")
_VOLTS = Label("volts", "Volts")
_AMPS = Label("amps", "Amps")
_FULL_LOAD_AMPS = Label("full-load-amps", "Full-load amps")
_CORRECTED_AMPS = Label("corrected-full-load-amps", "Corrected full-load amps")
# What is asked for, by the number of phases. Each id is its question's topic.
_VOLTAGES = {
    _THREE_PHASES.id: (
        Label("voltage on L1 to L2", "voltage on L1 to L2"),
        Label("voltage on L2 to L3", "voltage on L2 to L3"),
        Label("voltage on L3 to L1", "voltage on L3 to L1"),
    ),
    _ONE_PHASE.id: (Label("voltage", "voltage"),),
}
_CURRENTS = {
    _THREE_PHASES.id: (
        Label("current on L1", "current on L1"),
        Label("current on L2", "current on L2"),
        Label("current on L3", "current on L3"),
    ),
    _ONE_PHASE.id: (Label("current", "current"),),
}
_MOST_IMBALANCE = 0.02  # of the mean voltage; our own judgement
_NEAR_NAMEPLATE = 0.1  # of its voltage: within this we take the current at full load to go inversely with it
_MOST_TYPED = 15_000  # volts or amps
_WHY = "Only someone qualified for live work may read these. Skip them otherwise."
_WHY_NAMEPLATE = "It is on the motor's nameplate."


def check_motor(prompter: Prompter, tag: str) -> Steps[dict[Label, Words]]:
    """Ask for the volts and amps, report an imbalance or an overload, and give the figures for the result."""
    prompter.stage = "Motor"
    phases = yield from prompter.ask_choice(
        topic="phases", at=tag, text="How many phases has the motor?", choices=(_THREE_PHASES, _ONE_PHASE), why=_WHY
    )
    if not phases:
        return {}
    volts = yield from _ask_each(prompter, tag, _VOLTAGES[phases], Kind.VOLTAGE)
    amps = yield from _ask_each(prompter, tag, _CURRENTS[phases], Kind.CURRENT)
    figures = {}
    if volts:
        figures[_VOLTS] = _with_slashes(volts, Kind.VOLTAGE)
        imbalance = max(abs(value / fmean(volts) - 1) for value in volts)
        if imbalance > _MOST_IMBALANCE:
            text = f"One phase is {100 * imbalance:.1f} % from the mean voltage."
            prompter.add_finding(tag, finding_kinds.VOLTAGE_IMBALANCE, text)
    if amps:
        figures[_AMPS] = _with_slashes(amps, Kind.CURRENT)
    if volts and amps:
        figures |= yield from _check_against_nameplate(prompter, tag, fmean(volts), max(amps))
    return figures


def _ask_each(prompter: Prompter, tag: str, questions: tuple[Label, ...], kind: Kind) -> Steps[list[float]]:
    """Ask for each phase in turn, until one is skipped."""
    values = []
    for question in questions:
        value = yield from prompter.ask_number(
            topic=question.id, at=tag, what=question, kind=kind, within=(0.01, _MOST_TYPED), why=_WHY
        )
        if value is None:
            break
        values.append(value)
    return values


def _with_slashes(values: list[float], kind: Kind) -> Words:
    words: list[str | Amount] = [Amount(values[0], kind)]
    for value in values[1:]:
        words += [" / ", Amount(value, kind)]
    return tuple(words)


def _check_against_nameplate(prompter: Prompter, tag: str, volts: float, amps: float) -> Steps[dict[Label, Words]]:
    rated_volts = yield from prompter.ask_number(
        topic="nameplate voltage",
        at=tag,
        what="nameplate voltage",
        kind=Kind.VOLTAGE,
        within=(1, _MOST_TYPED),
        why=_WHY_NAMEPLATE,
    )
    if not rated_volts:
        return {}
    rated_amps = yield from prompter.ask_number(
        topic="full-load current",
        at=tag,
        what="full-load current",
        kind=Kind.CURRENT,
        within=(0.01, _MOST_TYPED),
        why=_WHY_NAMEPLATE,
    )
    if not rated_amps:
        return {}
    figures: dict[Label, Words] = {}
    if abs(volts / rated_volts - 1) <= _NEAR_NAMEPLATE:
        limit = Amount(rated_amps * rated_volts / volts, Kind.CURRENT)
        figures[_CORRECTED_AMPS] = (limit,)
    else:  # far from its voltage, as on a drive at part speed, a motor may draw no more than its nameplate says
        limit = Amount(rated_amps, Kind.CURRENT)
        figures[_FULL_LOAD_AMPS] = (limit, " at ", Amount(rated_volts, Kind.VOLTAGE))
    if amps > limit.value:
        text = ("It draws ", Amount(amps, Kind.CURRENT), " against ", limit, ".")
        prompter.add_finding(tag, finding_kinds.MOTOR_OVERLOAD, text)
    return figures
