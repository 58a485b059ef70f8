"""Customer programs. Each is a folder with a `program.py`, which billing calls through `billing.hooks`."""
