"""The ground as users give it: obstacles, zones and terrain."""
