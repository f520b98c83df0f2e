"""What sensors see: models, lines of sight and intensity, on arrays in local metres."""
