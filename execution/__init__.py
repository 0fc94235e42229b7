"""Plan, act, observe and replan."""
