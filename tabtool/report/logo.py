"""The firm's logo, which is kept in the job."""

import base64
from pathlib import Path

from ..errors import Refused
from ..job import Job
from ..job.report_details import LOGO

_FORMATS_BY_FIRST_BYTES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}
_LARGEST_LOGO = 1_000_000  # bytes


def save_logo(job: Job, path: Path | None) -> None:
    """Copy a picture into the job, so that any laptop can print it. None removes it."""
    logo = _read_logo(path) if path else None
    job.record({LOGO: {"firm": logo}})


def _read_logo(path: Path) -> dict[str, str]:
    from .writers.pdf import can_show  # slow to import

    try:
        with path.open("rb") as file:
            picture = file.read(_LARGEST_LOGO + 1)
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from error
    if len(picture) > _LARGEST_LOGO:
        raise Refused(f"{path.name} is over 1 MB. Save the logo smaller.")
    for first_bytes, name in _FORMATS_BY_FIRST_BYTES.items():
        if picture.startswith(first_bytes) and can_show(picture):
            return {"format": name, "data": base64.b64encode(picture).decode()}
    raise Refused(f"{path.name} is not a sound PNG or JPEG picture.")
