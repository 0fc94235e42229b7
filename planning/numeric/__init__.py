"""Tasks with numbers, constraints or campaigns, ground and ready to be searched or compiled."""
