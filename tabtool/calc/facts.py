"""The ids of what a job may know about a valve. An input names those that can fill it in."""

from enum import Enum, auto


class Fact(Enum):
    """One thing that a job may know about the valve in hand, its circuit or its pump."""

    # The fluid
    FLUID = auto()
    TEMPERATURE = auto()
    MEAN_TEMPERATURE = auto()  # of the coil's entering and leaving water
    HOTTEST = auto()  # of the system's and the coil's water temperatures

    # The schedule
    SERVICE = auto()  # heating or cooling
    DUTY = auto()
    DESIGN_FLOW = auto()
    LOAD = auto()
    AIRFLOW = auto()
    WATER_IN = auto()
    WATER_DT = auto()
    AIR_IN = auto()
    AIR_DT = auto()
    COIL_DP = auto()
    MIN_DP = auto()  # at which a pressure-independent valve regulates
    PIPE_SIZE = auto()
    TUBE = auto()
    LOOP_LENGTH = auto()

    # The control valve
    CONTROL_KV = auto()
    CONTROL_SIZE = auto()
    CONTROL_BORE = auto()
    CONTROL_DP = auto()  # when open
    CIRCUIT_DP = auto()  # the least that it holds when closed

    # The balancing valve
    FAMILY = auto()
    OPEN_KV = auto()
    SIGNAL_KV = auto()  # which turns the pressure at its ports into a flow
    SIGNAL = auto()
    FLOW_READ = auto()

    # The pump
    RATED_FLOW = auto()
    RATED_HEAD = auto()
    PUMP_FLOW = auto()  # as left, or else as rated
    PUMP_HEAD = auto()
    SHUT_OFF = auto()  # at full speed
    SHUT_OFF_AS_LEFT = auto()
