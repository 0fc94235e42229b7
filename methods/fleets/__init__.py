"""Fleets of car-like vehicles, kept apart by trajectory envelopes (Pecora and Cirillo, 2012)."""

NEEDS: tuple[str, ...] = ("maps",)
