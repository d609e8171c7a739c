"""The valve tables that this laptop keeps for later jobs, as one valve table in the settings folder."""

from pathlib import Path

from ..errors import Refused
from ..settings import folder
from ..site import ValveModel
from ..site.valves import name_key
from .import_log import ImportLog
from .valve_rows import write_valve_table
from .valve_table import read_valves


def _path() -> Path:
    return folder() / "valves.csv"


def kept_models() -> list[ValveModel]:
    """Read the models that were saved on this laptop."""
    if not _path().is_file():
        return []
    log = ImportLog()
    try:
        models = read_valves(_path(), log)
        log.refuse_if_faulty()
    except Refused as fault:
        raise Refused(
            f"The valve tables kept in {_path()} cannot be read. Mend or remove that file.\n{fault}"
        ) from fault
    return models


def keep(*models: ValveModel) -> None:
    """Save models for later jobs, replacing any of the same name."""
    named = {name_key(model.name): model for model in (*kept_models(), *models)}
    write_valve_table(named.values(), _path(), make_folder=True)
