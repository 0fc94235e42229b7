"""Runs plans under the rules of the CLIPS production system (Niemueller et al., 2017)."""

NEEDS: tuple[str, ...] = ("allocation",)
