"""Exports plans as programs for PLCs, and simulates those (da Silva Fonseca et al., 2012)."""

NEEDS: tuple[str, ...] = ()
