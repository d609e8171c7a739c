"""What a job's journal adds up to: each tag's status, the findings and the deficiencies."""
