"""Files and coordinate systems in, files out."""
