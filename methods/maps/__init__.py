"""Occupancy maps, which the methods for mobile robots and fleets share."""

NEEDS: tuple[str, ...] = ()
