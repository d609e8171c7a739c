"""Reading a building's controls over BACnet/IP. Nothing here can write to a device.

`client` and `frames` bring in bacpypes3, so they are imported only when a device is about to be read.
"""
