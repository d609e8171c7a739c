"""What procedures of every kind share: labels, warnings, presetting and the last step."""
