"""Actions and their motions, learned from demonstrations (Abdo, Kretzschmar, Stachniss, 2012)."""

NEEDS: tuple[str, ...] = ()
