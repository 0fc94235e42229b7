"""Roadmaps with obstacle scaffolds, which find paths for a round robot in the plane."""

NEEDS: tuple[str, ...] = ("maps",)
