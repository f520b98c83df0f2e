"""What follows a search on any lattice: refining its rivals, and looking again until sure."""
