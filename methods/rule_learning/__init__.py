"""Learns the preconditions and effects that a domain lacks (Sridharan and Meadows, 2017)."""

NEEDS: tuple[str, ...] = ()
