"""Run files: their schema, shocks, tasks and results."""
