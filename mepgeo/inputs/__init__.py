"""From a user's layers to a checked site and problem, with errors that name the feature."""
