"""What a package needs to draw a flat diagram, as SVG or as an image."""

from ..viewing.drawing import Diagram, Label, Polyline, Rectangle

__all__ = ["Diagram", "Label", "Polyline", "Rectangle"]
