"""The system tree, with each valve's state in words."""

from collections.abc import Iterable, Mapping

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.widgets import Tree
from textual.widgets.tree import TreeNode

from ...job.state.status import Status
from ...site import Equipment, Site
from ..theme import colour_for

_SHORT = {"not read": "-", "inconclusive": "unsure", "skipped": "skip", "outdated": "old"}
_MOST_SHARE = 0.4  # of the screen
_STATE_WIDTH = len("unsure 100%")


class SystemTree(Tree[str]):
    ICON_NODE = ICON_NODE_EXPANDED = ""

    def __init__(self) -> None:
        super().__init__("")
        self.show_root, self.show_guides, self.guide_depth, self.auto_expand = False, False, 2, False
        self._rows: dict[str, tuple[TreeNode[str], int]] = {}
        self._shown: dict[str, tuple[Status, bool]] = {}
        self._column, self._fitted_to = 0, (0, "")

    def fill(self, site: Site, systems: Iterable[str]) -> None:
        self.clear()
        self._rows, self._shown = {}, {}
        for system in systems:
            for root in site.roots(system):
                self._add(site, root, self.root, 0)
        self._fit()

    def _fit(self) -> None:
        """A long tag is shortened; a number never is."""
        longest = max((cell_len(tag) + indent for tag, (_, indent) in self._rows.items()), default=0)
        self._column = min(longest, int(_MOST_SHARE * self.app.size.width) - _STATE_WIDTH - 5)
        self.styles.width, self._shown = self._column + _STATE_WIDTH + 5, {}

    def _add(self, site: Site, item: Equipment, parent: TreeNode[str], indent: int) -> None:
        node = parent.add(Text(item.tag), item.tag, expand=True, allow_expand=False)
        self._rows[item.tag] = node, indent
        for child in site.children(item.tag):
            self._add(site, child, node, indent + self.guide_depth)

    def show(self, statuses: Mapping[str, Status], current: str | None = None) -> None:
        if self._fitted_to != (look := (self.app.size.width, self.app.theme)):
            self._fitted_to = look
            self._fit()
        for tag, (node, indent) in self._rows.items():
            status, here = statuses[tag], tag == current
            shown = self._shown.get(tag)
            self._shown[tag] = status, here
            if not shown or shown[1] != here or (shown[0] is not status and _state(shown[0]) != _state(status)):
                share = "" if status.ratio is None else f"{100 * status.ratio:3.0f}%"
                state = f"{_SHORT.get(status.label, status.label):<6} {share}"
                room = max(self._column - indent, 1)
                # Tags that share a stem differ at their end, so that is what is kept.
                name = (">" if here else " ") + set_cell_size(
                    tag if cell_len(tag) <= room else "~" + tag[len(tag) - room + 1 :], room + 1
                )
                node.set_label(Text.assemble(name, (state, colour_for(self.app.current_theme, status.label))))
        self.show_cursor = self.can_focus or current in self._rows
        if current in self._rows:
            self.call_after_refresh(self.move_cursor, self._rows[current][0])


def _state(status: Status) -> tuple[str, float | None]:
    return status.label, status.ratio
