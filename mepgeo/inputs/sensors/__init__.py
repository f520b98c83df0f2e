"""The sensors as users give them: their attributes, cycles and patrols, and new ones."""
