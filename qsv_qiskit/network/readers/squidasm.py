"""SquidASM's YAML: stacks and their quantum links."""

from collections.abc import Hashable
from typing import ClassVar

import yaml

from ...support.errors import InputError, brief
from ...support.limits import MAX_NESTING
from ...support.storage import Document
from .common import Reading, at_line, too_deep
from .records import connection, joined, records_of

_MOST_VALUES = 300_000
_MERGE = "tag:yaml.org,2002:merge"


class _Loader(yaml.SafeLoader):
    """Leaves scalars as text, so that parties called 'No' or '007' keep their names."""

    yaml_implicit_resolvers: ClassVar[Document] = {"<": yaml.SafeLoader.yaml_implicit_resolvers["<"]}  # type: ignore[misc]

    def compose_mapping_node(self, anchor: dict[Hashable, yaml.Node]) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if key.tag != _MERGE and str(key.value) in seen:
                raise at_line(key.start_mark.line + 1, f"the key {brief(key.value)} comes twice. Keep one.")
            seen.add(str(key.value))
        return node


def read_squidasm(text: str) -> Reading:
    try:
        _check_expansion(text)
        data = yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "a bad value")
        raise at_line(mark.line + 1 if mark else 1, f"broken or unsafe YAML ({problem}). Correct it.") from None
    if not isinstance(data, dict) or ("stacks" in data) == ("nodes" in data):
        raise InputError("This YAML is no SquidASM network. It needs a list 'stacks', and a list 'links'.")
    parties, ends = ("stacks", ("stack1", "stack2")) if "stacks" in data else ("nodes", ("node_name1", "node_name2"))
    for key, value in data.items():
        if key not in (parties, "links", "clinks") and isinstance(value, list) and value:
            raise InputError(f"The list {brief(key)} may join stacks, and is not read. Write its links under 'links'.")
    edges = [connection(_with_its_length(link), True, ends) for link in records_of(data, "links")]
    reading = joined("a SquidASM network", records_of(data, parties), edges, ("name",))
    reading.notes += ["Left out 'clinks', which are classical."] if data.get("clinks") else []
    return reading


def _with_its_length(link: Document) -> Document:
    """That of a heralded link is in kilometres."""
    settings = link.get("cfg")
    return link | {"length (km)": settings.get("length")} if isinstance(settings, dict) else link


def _check_expansion(text: str) -> None:
    """Count values and depth as if every alias were written out, before anything is built."""
    anchors: dict[str | None, tuple[int, int]] = {}
    opened: list[tuple[str | None, int]] = []
    heights, total = [0], 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            anchors[event.anchor] = (_MOST_VALUES, 0)  # An alias inside its own anchor never ends.
            heights.append(0)
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, start), height = opened.pop(), heights.pop() + 1
            anchors[anchor], heights[-1] = (total - start, height), max(heights[-1], height)
        elif isinstance(event, yaml.AliasEvent):
            size, height = anchors.get(event.anchor, (0, 0))
            total, heights[-1] = total + size, max(heights[-1], height)
        total += 1
        if len(opened) + heights[-1] > MAX_NESTING:
            raise too_deep()
        if total > _MOST_VALUES:
            raise InputError(f"The YAML expands past the limit of {_MOST_VALUES:,} values. Use a smaller file.")
