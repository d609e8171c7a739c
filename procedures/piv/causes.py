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
DIRTY_COIL = "A dirty coil"
