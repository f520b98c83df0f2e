"""Small helpers that know nothing of sensors or sites."""
