"""The procedures that ship with tabtool, one module each."""
