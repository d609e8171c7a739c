"""The checksum that the KELLER bus and Testo's probes share with Modbus."""

_POLYNOMIAL = 0xA001  # reflected


def crc16(data: bytes) -> int:
    """Give the CRC-16/MODBUS of some bytes."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            carry = crc & 1
            crc >>= 1
            if carry:
                crc ^= _POLYNOMIAL
    return crc
