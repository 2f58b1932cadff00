"""The model against other approximants on random binaries. docs/compare.md gives the method."""
