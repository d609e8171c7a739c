"""Normalising the names of keys, which differ from terminal to terminal."""

from textual.events import Key

# Some terminals send the numpad's signs by name alone, and a dropped point turns 1.5 into 15.
_NUMPAD = {"decimal": ".", "separator": ",", "subtract": "-", "add": "+", "divide": "/", "multiply": "*", "equal": "="}


def normalise_key(event: Key) -> Key:
    if event.key in _NUMPAD and not event.character:
        return Key(event.key, _NUMPAD[event.key])
    if len(event.key) == 1 and event.key.isupper():  # Caps Lock is often left on after typing tags
        return Key(event.key.lower(), event.character)
    return event
