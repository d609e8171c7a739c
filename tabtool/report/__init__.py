"""The TAB report: one document, made from a job's journal and written as PDF, XLSX, HTML or CSV."""
