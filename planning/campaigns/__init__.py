"""Finds the most valuable plan: for campaigns, and for any task with numbers or preferences."""
