"""Plans under uncertainty: chance becomes cost, and confidence a ladder of facts."""
