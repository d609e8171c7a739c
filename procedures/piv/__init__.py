"""What the five ways of verifying pressure-independent valves share."""
