"""The three balancing methods, and the parts that they share."""
