"""Facts derived from a problem: segments, changes, connectors, fares and geometry."""
