"""What procedures of every kind share: prompts, warnings and the last step."""
