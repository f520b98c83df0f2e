"""From a site and a catalogue to a plan, and from a plan to the changed site."""
