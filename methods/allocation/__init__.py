"""Divides a task's goals among several agents (Niemueller, Lakemeyer, Leofante, Ábrahám, 2017)."""

NEEDS: tuple[str, ...] = ()
