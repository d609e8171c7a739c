"""The instrument drivers that ship with tabtool, one module each."""
