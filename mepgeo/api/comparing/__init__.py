"""The parts of a comparison of two sites: what differs, what it costs, and what it does."""
