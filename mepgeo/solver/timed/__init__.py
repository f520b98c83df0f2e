"""The solver for a target that knows when the sensors look where."""
