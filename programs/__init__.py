"""Customer programs, one sub-package each. They reach bills only through `billing.hooks`."""
