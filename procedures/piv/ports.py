"""The three test ports at a coil with a pressure-independent valve, and which of them each reading uses."""

from tabtool.steps import Diagram

_PIPE = "supply >-(1)-[ COIL ]-(2)-[ VALVE ]-(3)->"
_READINGS = {
    "dp": ("Read the pressure across the valve of {}: high hose on port 2, low on port 3.", {"2": "HIGH", "3": "LOW"}),
    "coil_dp": (
        "Read the pressure across the coil of {}: high hose on port 1, low on port 2.",
        {"1": "HIGH", "2": "LOW"},
    ),
    "water_in": ("Read the water entering {}, at port 1.", {"1": "HERE"}),
    "water_out": ("Read the water leaving {}, at port 2.", {"2": "HERE"}),
    "air_in": ("Read the air entering the coil of {}.", {}),
    "air_out": ("Read the air leaving the coil of {}, where it is mixed and out of sight of the coil.", {}),
    "airflow": ("Read the airflow through the coil of {}.", {}),
    "flow": ("Read the flow that the valve of {} itself reports.", {}),
}


def how_to_read(quantity: str, tag: str) -> tuple[str, Diagram | None]:
    """Give the instruction for a reading at a terminal, with a sketch if it is taken at the ports."""
    text, ports = _READINGS[quantity]
    if not ports:
        return text.format(tag), None
    marks = ""
    for port, label in ports.items():
        marks = marks.ljust(_PIPE.index(port)) + f"^{label}"
    return text.format(tag), Diagram((_PIPE, marks))
