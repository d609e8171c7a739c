"""Telling whether a valve is on the branch that the schedule says."""

from tabtool.steps import Read, Steps

from ..shared.node import Valve
from ..shared.session import Plant


def test_branch(plant: Plant, valve: Valve, partner: Valve) -> Steps[None]:
    """Shut the partner: whatever still flows is not behind it. It costs three trips, so it is kept for real doubt."""
    why = f"{valve.tag} does not behave like the rest of {partner.tag}. If it is on that branch, this stops its flow."
    assert partner.setting is not None and valve.reading
    setting, gauge = partner.setting, plant.gauge(valve)
    yield from plant.set(partner, 0.0, why, f"Shut {partner.tag} for one reading.")
    shut = partner.is_shut
    text = f"Read {valve.tag} while {partner.tag} is shut."
    value = (yield from plant.ask(Read(at=valve.tag, quantity=valve.quantity, text=text, why=why))).value
    try:
        yield from plant.set(partner, setting, why, f"Turn {partner.tag} back to {setting:g}.")
    finally:
        if partner.setting != setting:
            for shifted in (partner, *partner.walk()):
                shifted.unsure = True
    if shut and value is not None and gauge.flow(value) > valve.reading.flow / 2:
        text = (
            f"It still flows with {partner.tag} shut, so it is not on that branch. Correct its parent in the schedule."
        )
        plant.warn(f"{valve.tag}: {text} It is balanced where it is.")
        plant.find(valve, "wrong-branch", text)
