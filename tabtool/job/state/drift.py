"""How far a flow has probably moved since it was read, and the words for that."""

from dataclasses import dataclass

from .likely_network import Circuit
from .valve_positions import Move, Position

# A result is outdated when its flow may have moved by this many points of design flow, doubt included. It was chosen on
# simulated buildings, so that a pass does not stand over 4 points from the water; see docs/benchmarks.md.
OUTDATING_POINTS = 3.0
_LEAST_WORTH_NAMING = 1.5  # points: a likely change under this is mostly doubt
_ORDER_UNKNOWN = "The laptops' journals cannot show whether that came before or after it, so the worse is assumed."


@dataclass(frozen=True)
class Drift:
    """What the moves since a reading come to, in points of design flow."""

    likely: float
    at_most: float
    tag: str  # of the valve or pump whose move counts most
    move: str  # that move, in words
    other_valves: int = 0  # that were moved too
    is_sized: bool = True  # something shows how large that move was
    is_order_known: bool = True
    is_own_valve: bool = False

    @property
    def cause(self) -> str:
        """Say what was moved."""
        words = self.move
        if not self.is_sized:
            words += " with nothing to show how far"
        if self.other_valves == 1:
            words += ", and one other valve was moved"
        elif self.other_valves:
            words += f", and {self.other_valves} other valves were moved"
        if self.is_order_known:
            return f"{words}."
        return f"{words}. {_ORDER_UNKNOWN}"

    def why(self, flow: str = "Its flow") -> str:
        """Say by how much the flow has moved, and why."""
        if not self.is_sized or self.at_most < OUTDATING_POINTS:
            return f"{flow} may have changed since: {self.cause}"
        if abs(self.likely) < _LEAST_WORTH_NAMING:
            return f"{flow} may have moved by up to {self.at_most:.0f} points since: {self.cause}"
        how_sure = "has probably" if self.is_order_known else "may have"
        direction = "risen" if self.likely > 0 else "fallen"
        return f"{flow} {how_sure} {direction} about {abs(self.likely):.0f} points since: {self.cause}"


def move_words(circuit: Circuit, then: Position, last: Move) -> str:
    """Say how a valve or pump came from where it stood to where its `last` move left it."""
    tag = last.tag
    before = then.setting
    now = last.after.setting
    if not last.after.is_surely_new:
        return f"{tag} was read at another flow, as if turned"
    if before is None or now is None:
        return f"{tag} was turned"
    if circuit.item.kind.drives_water:
        verb = "sped up" if now > before else "slowed"
        was, stands = f"{before:g} %", f"{now:g} %"
    elif circuit.model and circuit.model.scale:
        scale = circuit.model.scale
        verb = "opened" if scale.is_wider(now, than=before) else "closed"
        was, stands = scale.words(before), scale.words(now)
    else:
        verb = "turned"
        was, stands = f"{before:g}", f"{now:g}"
    if not last.was_seen_done:
        return f"{tag} was found at {stands}, not {was}"
    return f"{tag} was {verb} from {was} to {stands}"
