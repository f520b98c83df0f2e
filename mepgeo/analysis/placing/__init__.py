"""Where to add sensors, so that the minimal exposure rises most."""
