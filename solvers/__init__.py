"""Pyomo model in, checked solution out. Knows no economics.

`solve.solve` is the way in. The modules import Pyomo, CasADi and SciPy, so none is imported here.
"""
