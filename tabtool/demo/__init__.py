"""The demo: a job on a simulated building, and the technician and meters that play it."""
