"""Shapes and the validated, frozen `Case`."""

from femsettle.geometry.case import Case, Frame
from femsettle.geometry.particle import Particle
from femsettle.geometry.shapes import Disc, Ellipse, Polygon, Rectangle, RegularPolygon, Sector, Shape
from femsettle.geometry.units import Units

__all__ = [
    "Case",
    "Disc",
    "Ellipse",
    "Frame",
    "Particle",
    "Polygon",
    "Rectangle",
    "RegularPolygon",
    "Sector",
    "Shape",
    "Units",
]
