"""Pure functions on floats: flow in l/s, pressure in kPa, temperature in °C, heat in kW, length in m."""
