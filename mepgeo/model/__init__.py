"""What solvers are given and give back, in local metres: scene, cost, motion and route."""
