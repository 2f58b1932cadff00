"""The `nrhj` command."""
