"""What a `tabtool.drivers` entry point names."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from ..plugins import Plugins


@dataclass(frozen=True)
class Sample:
    quantity: str
    value: float  # in base units


class Driver(ABC):
    title: ClassVar[str]
    simulated: ClassVar[bool] = False

    @abstractmethod
    def feed(self, chunk: bytes) -> Iterable[Sample]:
        """The samples that `chunk` completes. It may end in the middle of a frame, or be noise."""


DRIVERS: Plugins[type[Driver]] = Plugins(
    "driver", lambda plugin: isinstance(plugin, type) and issubclass(plugin, Driver)
)
