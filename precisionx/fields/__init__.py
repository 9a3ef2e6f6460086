"""Internal: grids, norms, interpolation, POEM, MIDAS, space-time estimates and LSE."""
