"""What is seen of level ground, where every view is a polygon."""
