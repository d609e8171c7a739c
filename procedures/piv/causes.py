"""The likely causes of a failure at a pressure-independent valve, in the order worth checking."""

TOO_LITTLE = (
    "The valve is not commanded to design flow, or its maximum is set too low",
    "A blocked strainer or a part-shut isolating valve",
    "Air in the coil",
    "The wrong valve or cartridge is fitted, or it is fitted backwards",
)
TOO_MUCH = (
    "The valve is held open by its hand lever, or its maximum is set too high",
    "An open bypass",
    "The wrong valve or cartridge is fitted",
    "Dirt has jammed the regulator",
)
BELOW_RANGE = (
    "The pump's speed or set point is too low",
    "A blocked strainer or a part-shut valve upstream",
    "More valves are open than the pump was chosen for",
)
ABOVE_RANGE = ("The valve is not commanded open", "The pump's speed or set point is too high")
DIRTY_COIL = "A dirty coil"
