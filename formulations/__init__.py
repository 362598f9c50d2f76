"""The economics: each model as variables and Pyomo equations."""
