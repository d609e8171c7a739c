"""A field assistant for testing, adjusting and balancing hydronic systems."""
