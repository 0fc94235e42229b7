"""Plans under uncertainty by determinising: chance becomes cost, and confidence a ladder of facts."""
