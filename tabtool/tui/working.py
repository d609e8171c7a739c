"""The former name of `background.BusyDialog`."""

from .background import BusyDialog as Working

__all__ = ["Working"]
