"""Tables of discs from spreadsheets, ImageJ or scripts."""

from femsettle.readers.tables.options import read_options
from femsettle.readers.tables.particles import read_particles

__all__ = ["read_options", "read_particles"]
