"""Corrects a drifted map from a few strokes that a person draws on it.

The method is that of Nashed and Biswas, "Human-in-the-Loop SLAM" (2017). `objective` says where
its residuals depart from theirs.
"""

NEEDS: tuple[str, ...] = ("maps",)
