"""Each function takes a run, and yields the blocks of one section if the run has what it shows."""
