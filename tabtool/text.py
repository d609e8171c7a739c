"""Turns of phrase that messages and reports share."""

from collections.abc import Iterable


def join_limited(names: Iterable[str], most: int = 12) -> str:
    """Each once, and past `most` only their count."""
    listed = list(dict.fromkeys(names))
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if listed[most:] else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
