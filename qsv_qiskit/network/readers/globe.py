"""The places of nodes on the globe, and the distances between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...support.display import listed
from ..wiring import Point
from .attributes import Attributes, is_blank
from .common import fold_key, point

EARTH_RADIUS_KM = 6371.0088
GLOBE_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))


class Places(NamedTuple):
    """The longitude and the latitude of each node that has them, by its index; and notes on those left out."""

    by_party: dict[int, Point]
    notes: list[str]

    def km_between(self, first: int, second: int) -> float | None:
        """The great circle between two nodes, if both have a place."""
        if first not in self.by_party or second not in self.by_party:
            return None
        return great_circle_km(self.by_party[first], self.by_party[second])


def places_on_the_globe(nodes: Sequence[Attributes], names: Sequence[str]) -> Places:
    """Find the nodes' places, under the first pair of keys that gives any."""
    folded_nodes = [{fold_key(key): value for key, value in node.items()} for node in nodes]
    attempts = [_places_under(keys, folded_nodes, names) for keys in GLOBE_KEYS]
    return max(attempts, key=lambda places: (bool(places.by_party), bool(places.notes)))


def great_circle_km(first: Point, second: Point) -> float:
    """The distance between two pairs of a longitude and a latitude, by the haversine formula."""
    lon1, lat1 = map(math.radians, first)
    lon2, lat2 = map(math.radians, second)
    haversine = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def _places_under(keys: tuple[str, str], nodes: Sequence[Attributes], names: Sequence[str]) -> Places:
    """The places that these keys give. One that is impossible spoils all, since the two may have been swapped."""
    places = {}
    unreadable = []
    at_zero = []
    for party, node in enumerate(nodes):
        coordinates = [node.get(key) for key in keys]
        place = point(coordinates)
        if place == (0, 0):  # Many tools write that for a place that they do not know.
            at_zero.append(names[party])
        elif place is not None:
            places[party] = place
        elif not any(map(is_blank, coordinates)):
            unreadable.append(names[party])

    if note := _note_on_impossible(places, names):
        return Places({}, [note])
    notes = []
    if at_zero:
        notes.append(f"The place (0, 0) of {listed(at_zero, 4)} was taken for unknown, and gives no length.")
    if unreadable:
        notes.append(f"The coordinates of {listed(unreadable, 4)} are no plain numbers, and give no length.")
    return Places(places, notes)


def _note_on_impossible(places: dict[int, Point], names: Sequence[str]) -> str | None:
    for axis, title, most in ((1, "latitude", 90), (0, "longitude", 360)):
        beyond = [f"{names[party]} ({place[axis]:g})" for party, place in places.items() if abs(place[axis]) > most]
        if beyond:
            return (
                f"No coordinates give a length, since the {title} of {listed(beyond, 4)} is beyond {most}°. "
                "Are they swapped, or not in degrees?"
            )
    return None
