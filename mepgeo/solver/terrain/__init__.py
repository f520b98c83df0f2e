"""The solver for free motion over terrain."""
