"""Turns of phrase that messages and reports share."""

from collections.abc import Iterable


def join_limited(names: Iterable[str], most: int = 12) -> str:
    """List names, each once. Those beyond `most` are only counted."""
    listed = list(dict.fromkeys(names))
    text = ", ".join(listed[:most])
    if len(listed) > most:
        text += f" and {len(listed) - most:,} more"
    return text


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
