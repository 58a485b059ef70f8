"""Customer programs. Each is a folder with a `program.py`, and reaches bills only through `billing.hooks`."""
