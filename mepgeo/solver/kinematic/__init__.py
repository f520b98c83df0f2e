"""The solver for motion whose states have a heading or an elevation."""
