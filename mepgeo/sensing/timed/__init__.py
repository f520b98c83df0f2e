"""What is seen by sensors that pan, sleep or patrol."""
