"""Incremental trajectory optimisation, ITOMP (Lin, Pan, Park and Manocha, 2012)."""

NEEDS = ()
