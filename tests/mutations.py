"""Edits of a JSON document, one entry at a time, such as a person might make by hand."""

import copy
import json
import math

DELETED = object()
VALUES = [DELETED, None, True, "Share", -1, 0, 0.5, 7, 1e99, 1e300, math.nan, math.inf, [], {}]


def places(value, place=()):
    """The keys and indices that lead to each entry, whether it is a leaf or holds others."""
    if isinstance(value, dict):
        members = value.items()
    elif isinstance(value, list):
        members = enumerate(value)
    else:
        return
    for key, member in members:
        yield (*place, key)
        yield from places(member, (*place, key))


def at(document, place):
    for key in place:
        document = document[key]
    return document


def edited(document, place, value):
    """The text of the document with one entry changed."""
    document = parent = copy.copy(document)
    for key in place[:-1]:
        parent[key] = copy.copy(parent[key])
        parent = parent[key]
    if value is DELETED:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return json.dumps(document)
