"""Pyomo model in, checked solution out. Knows no economics."""
