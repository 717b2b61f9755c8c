"""The assignment itself, on plain arrays: no tables, no files, no printing."""
