"""The firm's logo, which is kept in the job."""

import base64
from pathlib import Path

from ..errors import Refused
from ..job import Job
from ..job.report_details import LOGO

_PICTURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}
_LARGEST_LOGO = 1_000_000  # bytes


def save_logo(job: Job, path: Path | None) -> None:
    """The picture itself goes into the job, so that any laptop can print it. None removes it."""
    from .writers.pdf import can_show

    if not path:
        return job.record({LOGO: {"firm": None}})
    try:
        with path.open("rb") as file:
            picture = file.read(_LARGEST_LOGO + 1)
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from error
    if len(picture) > _LARGEST_LOGO:
        raise Refused(f"{path.name} is over 1 MB. Save the logo smaller.")
    kind = next((name for mark, name in _PICTURES.items() if picture.startswith(mark)), None)
    if not kind or not can_show(picture):
        raise Refused(f"{path.name} is not a sound PNG or JPEG picture.")
    return job.record({LOGO: {"firm": {"format": kind, "data": base64.b64encode(picture).decode()}}})
