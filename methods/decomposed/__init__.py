"""Balanced motions of a figure, planned group by group (Lin, Pan, Park and Manocha, 2012)."""

NEEDS = ()
