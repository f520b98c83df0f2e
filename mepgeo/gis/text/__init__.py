"""Text as people and programs write it: bytes, markup, numbers, units and geometry."""
