"""The firm's statement and signature, and the record of the revisions that have been issued."""

from textwrap import wrap

from ..context import ReportContext
from ..document import Block, Cell, Column, Heading, Pairs, Paragraph, Section, Signature, Table, plain_number

_SIGNER_LABELS = {"firm": "Firm", "signer": "Signed by", "certificate": "Certificate", "expires": "Certificate expires"}
_REVISION_COLUMNS = (Column("Revision", 1), Column("Issued", 1.4), Column("By", 2.5), Column("Digest begins", 4))
_NO_STATEMENT = "The firm has given no statement of certification for this report."
_ABOUT_THE_DIGEST = (
    "The digest covers every row of the job's journal that this report was made from. To confirm that a job "
    "file holds those rows unchanged, run: tabtool check JOB --digest DIGEST. That does not show that the "
    "readings were true. tabtool certifies nothing; any certification is that of the signer."
)


def certification(context: ReportContext, revision_name: str, digest: str) -> Section:
    details = context.data.details
    signer = [(label, details.texts[key]) for key, label in _SIGNER_LABELS.items() if key in details.texts]
    blocks: list[Block] = [
        Paragraph(details.texts.get("wording") or _NO_STATEMENT),
        Pairs([("Project", context.data.job.name), *signer]),
        Signature(),
        Heading("Record"),
        Pairs([("This report", revision_name), ("Journal digest", _in_groups(digest))]),
        Paragraph(_ABOUT_THE_DIGEST, small=True),
    ]
    rows: list[list[Cell]] = []
    for revision in details.revisions:
        issued = str(revision.entry.time.date())
        rows.append(
            [plain_number(revision.number), issued, revision.entry.technician, _in_groups(revision.digest[:32])]
        )
    if rows:
        blocks.append(Table(_REVISION_COLUMNS, rows))
    return Section("Certification", blocks, new_page=True)


def _in_groups(digest: str) -> str:
    """Space a digest out, so that it can be compared by eye."""
    return " ".join(wrap(digest, 8))
