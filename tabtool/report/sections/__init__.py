"""The sections of the report, each built as plain data."""
