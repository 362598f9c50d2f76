"""Readers, writers and the bundled tables."""
