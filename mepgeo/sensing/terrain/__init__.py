"""What is seen along lines of sight in three dimensions."""
