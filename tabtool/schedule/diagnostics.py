"""What a caller may learn of an import, even of one that is refused."""

from collections.abc import Sequence
from dataclasses import dataclass

from .import_log import ImportLog
from .table import Table


@dataclass
class ImportDiagnostics(ImportLog):
    """An import's log, with the schedule's tables once their columns are settled."""

    tables: Sequence[Table] = ()
