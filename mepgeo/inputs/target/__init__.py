"""The target: who it is, how it moves, and where it begins and ends."""
