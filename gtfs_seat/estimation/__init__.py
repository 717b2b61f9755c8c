"""An OD table from passenger counts: clean them, make a prior, and fit it to them through the assignment."""
