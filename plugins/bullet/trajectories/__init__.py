"""Times the motions of a plan, lets several robots move at once, and exports the result."""
