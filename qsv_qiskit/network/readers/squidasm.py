"""The YAML networks of the simulator SquidASM. Its *stacks* are the parties, and its quantum links two-way edges."""

from typing import NamedTuple

import yaml

from ...support.errors import InputError, brief
from ...support.limits import MAX_NESTING
from ...support.storage import Document
from .attributes import look_up
from .common import Reading, error_at, nesting_error
from .records import assemble_records, connection_from, flatten, records_under
from .squidasm_links import length_of, stated_of

_MAX_VALUES = 300_000
_MERGE_TAG = "tag:yaml.org,2002:merge"


class _Loader(yaml.SafeLoader):
    """A safe loader that refuses repeated keys, and leaves scalars as text so that 'No' and '007' stay names."""

    # Of YAML's guesses at a scalar's type, only that of the merge key '<<' is kept.
    yaml_implicit_resolvers = {"<": yaml.SafeLoader.yaml_implicit_resolvers["<"]}  # noqa: RUF012

    def compose_mapping_node(self, anchor: str | None) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        earlier_keys = set()
        for key, _ in node.value:
            if key.tag != _MERGE_TAG and str(key.value) in earlier_keys:
                raise error_at(key.start_mark.line + 1, f"the key {brief(key.value)} comes twice. Keep one.")
            earlier_keys.add(str(key.value))
        return node


class _Extent(NamedTuple):
    """How many values a list or mapping holds once its aliases are written out, and how many levels deep it is."""

    values: int
    depth: int


def read_squidasm(text: str) -> Reading:
    """Read a SquidASM network, whose parties are listed under either 'stacks' or 'nodes'."""
    data = _parse(text)
    if not isinstance(data, dict) or ("stacks" in data) == ("nodes" in data):
        raise InputError(
            "This YAML is no SquidASM network, and no other is read. It needs the lists 'stacks' and 'links'."
        )
    if "stacks" in data:
        parties_key = "stacks"
        end_keys = ("stack1", "stack2")
    else:
        parties_key = "nodes"
        end_keys = ("node_name1", "node_name2")
    for key, value in data.items():
        if key not in (parties_key, "links", "clinks") and isinstance(value, list) and value:
            raise InputError(f"The list {brief(key)} may join stacks, and is not read. Write its links under 'links'.")

    links = records_under(data, "links")
    stacks = records_under(data, parties_key)
    connections = [connection_from(_with_length(link), two_way=True, keys=end_keys) for link in links]
    lacks_our_keys = any(connection.ends == (None, None) for connection in connections)
    if lacks_our_keys or (stacks and all(look_up(flatten(stack), "name") is None for stack in stacks)):
        raise InputError(
            f"The only YAML that is read is SquidASM's, in which each of the {parties_key!r} has a 'name', and each "
            f"link has {end_keys[0]!r} and {end_keys[1]!r}. Save any other network as JSON."
        )
    reading = assemble_records("a SquidASM network", stacks, connections, ("name",))
    reading.edges = [
        edge._replace(stated=stated_of(link, [stacks[edge.tail], stacks[edge.head]]))
        for edge, link in zip(reading.edges, links, strict=True)
    ]
    if data.get("clinks"):
        reading.notes.append("Left out 'clinks', which are classical.")
    return reading


def _parse(text: str) -> object:
    try:
        _check_expansion(text)
        return yaml.load(text, _Loader)
    except InputError:  # It is a ValueError too.
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", "a bad value")
        raise error_at(mark.line + 1 if mark else 1, f"broken or unsafe YAML ({problem}). Correct it.") from None


def _with_length(link: Document) -> Document:
    """The link with its length as an attribute, in place of the 'cfg' that gives it."""
    attributes = {key: value for key, value in link.items() if key != "cfg"}
    length = length_of(link)
    return attributes if length is None else attributes | {"length (km)": length}


def _check_expansion(text: str) -> None:
    """Refuse YAML that would be too large or too deep with every alias written out, before anything is built.

    An alias (*a) repeats all that its anchor (&a) holds, so a few lines can stand for billions of values.
    """
    extent_of_anchor: dict[str | None, _Extent] = {}
    value_count = 0
    # For each list or mapping that is still open: its anchor, and the count of values at its start.
    open_collections: list[tuple[str | None, int]] = []
    # For the document and then each of those: the depth of its deepest item so far.
    item_depths = [0]
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, value_count))
            item_depths.append(0)
            extent_of_anchor[event.anchor] = _Extent(_MAX_VALUES, 0)  # An alias inside its own anchor never ends.
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count_at_start = open_collections.pop()
            depth = item_depths.pop() + 1
            extent_of_anchor[anchor] = _Extent(value_count - count_at_start, depth)
            item_depths[-1] = max(item_depths[-1], depth)
        elif isinstance(event, yaml.AliasEvent):
            extent = extent_of_anchor.get(event.anchor, _Extent(0, 0))
            value_count += extent.values
            item_depths[-1] = max(item_depths[-1], extent.depth)
        value_count += 1
        if len(open_collections) + item_depths[-1] > MAX_NESTING:
            raise nesting_error()
        if value_count > _MAX_VALUES:
            raise InputError(f"The YAML expands past the limit of {_MAX_VALUES:,} values. Use a smaller file.")
