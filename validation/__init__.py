"""Replays a plan on the task as written. It shares no code with the compiler or the search."""

from .replay import Verdict, validate
from .scores import CampaignScore

__all__ = ["CampaignScore", "Verdict", "validate"]
