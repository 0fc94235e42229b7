"""A controller that takes a ground vehicle past moving obstacles, on level ground or on slopes."""

NEEDS: tuple[str, ...] = ("roadmaps",)
