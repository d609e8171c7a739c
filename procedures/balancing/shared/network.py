"""What is known of the system being balanced. Nothing here asks the technician anything."""

from tabtool.site import Equipment
from tabtool.steps import Brief

from .node import Node
from .reading_staleness import DriftTracker

# Both are our own judgement.
_STALE_DRIFT = 0.02  # a reading that may have shifted by more than this share is no longer a final
_DIVERSITY_BELOW = 0.95  # of the terminals' sum; a pump nearer to it than this differs only by rounding


class Network:
    """The tree of valves in a run, with their readings and how those have drifted.

    `root` is where the water enters. That is the pump if the run starts at one. Otherwise it is only the pipe that
    feeds the run's tags, and it goes by the first of them, which is where findings about the whole run are put.
    """

    def __init__(self, brief: Brief) -> None:
        self._brief = brief
        first = brief.site[brief.tags[0]]
        self._density = brief.site.fluid(first.tag).density
        self.has_pump = first.kind.drives_water
        self.source = [first, *brief.site.ancestors(first.tag)][-1]  # the head of the system, perhaps outside this run
        if self.has_pump:
            self.root = self._build(first, None)
        else:
            self.root = Node(first, 0.0, self._density, brief.tolerance)
            self.root.children = [self._build(brief.site[tag], self.root) for tag in brief.tags]
        self.root.design = sum(child.design for child in self.root.children)
        self.root.goal = self.root.design

        self.drift = DriftTracker(self.root)
        self.closed_controls: tuple[str, ...] = ()  # the tags whose control valves are commanded closed
        self.piv_pressures: dict[Node, float | None] = {}  # the last read across each, or None if it was skipped

    def _build(self, item: Equipment, parent: Node | None) -> Node:
        site = self._brief.site
        node = Node(item, site.design_flow(item.tag) or 0.0, self._density, self._brief.band(item.tag), parent)
        node.children = [self._build(child, node) for child in site.children(item.tag)]
        return node

    def valves(self) -> list[Node]:
        """Give everything but the root, parents first."""
        return list(self.root.walk())

    def terminals(self) -> list[Node]:
        return self.root.terminals()

    @property
    def pump_flow(self) -> float:
        """The scheduled flow of the system's pump, or 0 if there is none."""
        if not self.source.kind.drives_water:
            return 0.0
        return self.source.design_flow_l_s or 0.0

    @property
    def diversity(self) -> float:
        """The pump's flow over the sum of its terminals, or 1 where they agree."""
        connected = sum(terminal.design for terminal in self.terminals())
        if self.pump_flow and self.pump_flow < _DIVERSITY_BELOW * connected:
            return self.pump_flow / connected
        return 1.0

    def index_terminal(self) -> Node:
        """Give the end of the path that is hardest to serve. Where that is not known yet, take the farthest."""
        node = self.root
        while members := list(node.members()):
            if node.index and node.index in members:
                node = node.index
            else:
                node = members[-1]
        return node

    def estimate(self, valve: Node) -> float:
        """Give its ratio now, as far as can be told without going there."""
        return valve.ratio * self.drift.since_reading(valve).factor

    def is_stale(self, valve: Node) -> bool:
        return not valve.reading or self.drift.since_reading(valve).at_most > _STALE_DRIFT

    def has_shifted(self, valve: Node) -> bool:
        """Say whether all the moves so far may have changed its flow by enough to matter."""
        shift, doubt = self.drift.mark(valve)
        return abs(shift) + doubt > _STALE_DRIFT

    def meeting_point(self, valve: Node, other: Node, other_ratio: float) -> float:
        """Give the ratio at which the two meet as `valve` is turned, since throttling one raises the other."""
        coupling = self.drift.coupling(valve, other)
        return (other_ratio + coupling * valve.ratio) / (1 + coupling)

    def record_move(self, valve: Node, old_ratio: float) -> None:
        """Note the move that lay between `old_ratio` and the reading just taken."""
        self.drift.record(valve, valve.ratio / old_ratio)
        self.drift.restamp(valve)
