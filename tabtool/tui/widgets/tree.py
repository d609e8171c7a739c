"""The system tree, with each valve's state in words."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.widgets import Tree
from textual.widgets.tree import TreeNode

from ...job.state.status import Status
from ...site import Equipment, Site
from ..theme import colour_for

_SHORT_LABELS = {"not read": "-", "inconclusive": "unsure", "skipped": "skip", "outdated": "old"}
_MOST_OF_SCREEN = 0.4  # of its width, which leaves the step room at 80 columns
_ROOM_BESIDE_TAG = len("unsure 100%") + 5  # the state, then the pointer, gaps, scroll bar and border


class _Row(NamedTuple):
    """A tag's place in the tree."""

    node: TreeNode[str]
    indent: int


class SystemTree(Tree[str]):
    """The tags of some systems from their pumps outwards, each with its state and per cent of design."""

    ICON_NODE = ICON_NODE_EXPANDED = ""

    def __init__(self) -> None:
        super().__init__("")
        self.show_root = False
        self.show_guides = False
        self.guide_depth = 2
        self.auto_expand = False
        self._rows: dict[str, _Row] = {}
        self._shown: dict[str, tuple[Status, bool]] = {}  # each tag's status, and whether it was pointed at
        self._waiting: set[str] = set()
        self._tag_width = 0
        self._fitted_to = (0, "")  # the screen's width and the theme

    def fill(self, site: Site, systems: Iterable[str]) -> None:
        self.clear()
        self._rows = {}
        for system in systems:
            for root in site.roots(system):
                self._add(site, root, self.root, 0)
        self._fit()

    def mark_waiting(self, tags: Collection[str]) -> None:
        """Have these tags shown as put off, from the next `show` on."""
        for tag in self._waiting.symmetric_difference(tags):
            self._shown.pop(tag, None)
        self._waiting = set(tags)

    def show(self, statuses: Mapping[str, Status], current: str | None = None) -> None:
        """Show the statuses, and point at the tag `current`. Only rows that have changed are written again."""
        look = self.app.size.width, self.app.theme
        if look != self._fitted_to:
            self._fitted_to = look
            self._fit()
        for tag, row in self._rows.items():
            status = statuses[tag]
            is_current = tag == current
            if not self._already_shows(tag, status, is_current):
                row.node.set_label(self._row_label(tag, row.indent, status, is_current))
            self._shown[tag] = status, is_current
        self.show_cursor = self.can_focus or current in self._rows
        if current in self._rows:
            self.call_after_refresh(self.move_cursor, self._rows[current].node)

    def _add(self, site: Site, item: Equipment, parent: TreeNode[str], indent: int) -> None:
        node = parent.add(Text(item.tag), item.tag, expand=True, allow_expand=False)
        self._rows[item.tag] = _Row(node, indent)
        for child in site.children(item.tag):
            self._add(site, child, node, indent + self.guide_depth)

    def _fit(self) -> None:
        """Choose the tree's width. A long tag is shortened; a number never is."""
        longest = max((cell_len(tag) + row.indent for tag, row in self._rows.items()), default=0)
        self._tag_width = min(longest, int(_MOST_OF_SCREEN * self.app.size.width) - _ROOM_BESIDE_TAG)
        self.styles.width = self._tag_width + _ROOM_BESIDE_TAG
        self._shown = {}

    def _already_shows(self, tag: str, status: Status, is_current: bool) -> bool:
        if tag not in self._shown:
            return False
        shown, was_current = self._shown[tag]
        if was_current != is_current:
            return False
        return shown is status or (shown.label, shown.ratio) == (status.label, status.ratio)

    def _row_label(self, tag: str, indent: int, status: Status, is_current: bool) -> Text:
        room = max(self._tag_width - indent, 1)
        if cell_len(tag) > room:  # tags that share a stem differ at their end, so that is what is kept
            tag = "~" + tag[len(tag) - room + 1 :]
        pointer = ">" if is_current else " "
        share = "" if status.ratio is None else f"{100 * status.ratio:3.0f}%"
        label = "later" if tag in self._waiting else status.label
        state = f"{_SHORT_LABELS.get(label, label):<6} {share}"
        colour = colour_for(self.app.current_theme, label)
        return Text.assemble(pointer + set_cell_size(tag, room + 1), (state, colour))
