"""Internal: running a model over grids and precisions; reference values; crossovers."""
