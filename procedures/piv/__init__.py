"""The five ways of verifying pressure-independent valves, and what they share."""
