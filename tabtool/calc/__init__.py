"""The calculator: one description of each calculation for the command line and the app, and design checks on a job."""
