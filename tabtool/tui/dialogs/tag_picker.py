"""Choosing the tag to work at next."""

from ...runner import Run
from ...runner.waiting import waiting_tags
from ...site import Equipment
from .search_dialog import Option, SearchDialog, holding


def pick_tag(run: Run) -> SearchDialog[str]:
    """Make the dialog that lists a run's tags as a tree, under those that are waiting. Typing narrows the list."""
    site = run.job.site
    waiting = [tag for tag in waiting_tags(run) if tag in site]
    in_run = list(site.walk(*run.brief.tags))

    def in_tree(item: Equipment) -> Option[str]:
        indent = "  " * len(list(site.ancestors(item.tag)))
        return indent + item.tag, item.location or "", item.tag

    def search(text: str) -> list[Option[str]]:
        if not text.strip():
            put_off = [(tag, f"waiting  {site[tag].location or ''}", tag) for tag in waiting]
            return put_off + [in_tree(item) for item in in_run]
        found = [item for item in in_run if holding(text, item.tag, item.location)]
        found.sort(key=lambda item: item.tag.casefold() != text.strip().casefold())  # FCU-1 before FCU-10
        return [(item.tag, item.location or "", item.tag) for item in found]

    return SearchDialog("Go to", search, "tag or location")
