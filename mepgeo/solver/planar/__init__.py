"""The solver for free motion on level ground, where every view is a polygon."""
