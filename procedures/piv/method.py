"""A way of verifying one terminal, and the procedure that applies it to each terminal in turn."""

from collections.abc import Callable
from dataclasses import dataclass

from tabtool.site import Equipment, Site
from tabtool.steps import Brief, Label, Outcome, Procedure, Result, Steps

from .checks import Check, Verifier
from .controls import sections
from .desk import Desk


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way of verifying a terminal. Its title is a label, because `system-flow` offers it as a choice."""

    title: Label
    summary: str
    rank: int
    revision: int = 1
    check: Check
    reads_controls: bool = False  # the valves whose flow is bound can be verified from the desk
    unfit_for: Callable[[Site, Equipment], str] = lambda site, terminal: ""

    def why_not(self, site: Site, terminal: Equipment) -> str:
        """Say why the method does not suit a terminal, or nothing if it does."""
        if not terminal.pressure_independent:
            return "it has no pressure-independent valve"
        if not terminal.design_flow_l_s:
            return "it has no design flow"
        return self.unfit_for(site, terminal)

    def suits(self, site: Site, terminal: Equipment) -> bool:
        return not self.why_not(site, terminal)

    def unfit(self, site: Site, tags: tuple[str, ...]) -> str:
        """Say why the method suits none of the terminals, or nothing if it suits any."""
        terminals = site.terminals(*tags)
        if not terminals:
            return "it feeds nothing"
        if any(self.suits(site, terminal) for terminal in terminals):
            return ""
        candidates = [terminal for terminal in terminals if terminal.pressure_independent] or terminals
        return self.why_not(site, candidates[0])

    def run(self, brief: Brief) -> Steps[Outcome]:
        terminals = [item for item in brief.site.terminals(*brief.tags) if self.suits(brief.site, item)]
        tags = {terminal.tag for terminal in terminals}
        verifier = Verifier(brief, terminals)
        results: dict[str, Result] = {}

        def stage(number_in_section: int) -> str:
            return f"Valve {len(results) + number_in_section} of {len(terminals)}"

        unconfirmed = yield from verifier.checklist()
        desk = Desk(verifier, self.check, unconfirmed)
        yield from desk.offer()
        for section in sections(brief.site, brief.tags[0], verifier.load):
            to_verify = [terminal for terminal in section.to_read if terminal.tag in tags]
            if not to_verify:
                continue
            if results:
                verifier.stage = "Next section"
            yield from verifier.controls.open_only(section.flowing)
            results |= yield from desk.verify([terminal for terminal in to_verify if terminal.tag in desk.tags])
            to_visit = [terminal for terminal in to_verify if terminal.tag not in desk.tags]
            results |= yield from verifier.verify_each(self.check, to_visit, stage)
        desk.sum_up()
        yield from verifier.finish(used_hoses=bool(desk.visited or tags - desk.tags))
        return Outcome([results[terminal.tag] for terminal in terminals], verifier.findings)

    @property
    def procedure(self) -> Procedure:
        return Procedure(
            title=str(self.title),
            summary=self.summary,
            run=self.run,
            unfit=self.unfit,
            rank=self.rank,
            revision=self.revision,
            takes_detours=True,
            reads_controls=self.reads_controls,
        )
