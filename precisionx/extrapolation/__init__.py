"""Internal: error terms, the table, order detection, error bars and the GCI."""
