"""Many solves that can be killed and resumed: tables of scenarios, and random trials."""
