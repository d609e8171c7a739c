"""How a job is kept: the database, its journal, checking, merging and backups."""
