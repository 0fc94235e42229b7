"""Stereo on demand: a path search tests only the depths that it needs (Ghosh and Biswas, 2017)."""

NEEDS = ()
