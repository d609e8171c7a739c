"""Telling whether two spellings of a serial number are of one instrument."""

import re

_UNKNOWN_GROUP = re.compile("x+")  # stands for a group of digits that the instrument does not give


def _groups(serial: str) -> list[str]:
    return [group.lstrip("0") for group in re.split("[- ]+", serial.casefold())]


def serial_key(serial: str) -> str:
    """Give a serial number without its capitals, leading zeros and unknown groups."""
    return "-".join(group or "0" for group in _groups(serial) if not _UNKNOWN_GROUP.fullmatch(group))


def is_same_serial(reported: str, recorded: str) -> bool:
    """Say whether what an instrument reports fits a serial number that may have been copied from its label."""
    if serial_key(reported) == serial_key(recorded):
        return True
    reported_groups = _groups(reported)
    recorded_groups = _groups(recorded)
    if len(reported_groups) != len(recorded_groups):
        return False
    pairs = zip(reported_groups, recorded_groups, strict=True)
    return all(given == on_record or _UNKNOWN_GROUP.fullmatch(given) for given, on_record in pairs)
