"""Questions answered with several solves, on scenes in local metres."""
