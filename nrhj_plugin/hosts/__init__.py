"""Adapters that translate names, units and containers for other packages."""
