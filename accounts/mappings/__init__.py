"""Letting a person say what a file's columns are. `docs/mapping-files.md` describes it."""
