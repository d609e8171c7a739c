"""Finding the procedure that a stored run was made by."""

from ..job.store.rows import RunStart
from ..steps import Procedure
from ..steps.known_ids import WORKSHEET
from . import worksheet
from .run import PROCEDURES


def procedure_of(start: RunStart) -> Procedure:
    """Give an installed procedure, or else the worksheet's, which is built in and is not among those on offer."""
    if start.procedure == WORKSHEET:
        return worksheet.PROCEDURE
    return PROCEDURES.load(start.procedure)
