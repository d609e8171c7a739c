"""Marking the pipe order as unknown."""

from support import site_from
from tabtool.job import Job
from tabtool.schedule.export import export_site
from tabtool.schedule.pump_links import linked, proposed_links

UNLINKED = "Tag,Type,Design flow (l/s)\nP-1,pump,0.5\nFCU-1,terminal,0.2\nFCU-2,terminal,0.3\n"


def test_linked_terminals_are_in_no_known_order_which_is_stored_and_exported(tmp_path):
    site = site_from(UNLINKED)
    assert site["P-1"].pipe_order is None
    with Job.creating(tmp_path / "order.tab", "Order") as job:
        job.save_site(linked(site, proposed_links(site)))
    with Job.open(tmp_path / "order.tab") as job:
        assert job.site["P-1"].order_unknown
        export_site(job.site, tmp_path / "order.csv")
    again = site_from((tmp_path / "order.csv").read_text(encoding="utf-8-sig"))
    assert [item.order_unknown for item in again.equipment] == [True, False, False]
