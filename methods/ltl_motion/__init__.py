"""Motions that satisfy a temporal formula, for a car with trailers (Plaku, 2012)."""

NEEDS = ("temporal_goals",)
