"""The `festo` command."""
