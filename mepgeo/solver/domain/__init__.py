"""The ground that a path may use: the free space, its walls, and the ends on it."""
