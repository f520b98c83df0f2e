"""Other ways to find the path, each given its best chance."""
