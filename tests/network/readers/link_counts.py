"""A network's links as a count of pairs of names, in which tests compare what was read with what was meant."""

from collections import Counter


def links_of(network):
    return Counter((network.names[link.tail], network.names[link.head]) for link in network.links)


def links_meant(text):
    """The links that a text such as 'a-b b>c' stands for. 'a-b' is two-way and 'b>c' one-way."""
    links = Counter()
    for edge in text.split():
        tail, head = edge.replace(">", "-").split("-")
        links[tail, head] += 1
        if "-" in edge:
            links[head, tail] += 1
    return links
