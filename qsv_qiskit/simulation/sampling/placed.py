"""Where `adaptive` finds a type of `arrays`."""

from ..arrays import Integers as Integers
