"""Flight within a band of heights."""
