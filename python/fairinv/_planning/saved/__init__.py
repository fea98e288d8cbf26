"""The keys of plan.json: from a plan's types to that format, and back from any version of it.

A new field of the schema is saved, read and checked by its name and type, with no change here. It needs a
default, which older plans get. A number that may be negative, or must be positive, also needs a line in
`limits.py`.
"""

from .reading import from_json, part_for
from .versions import FORMAT_VERSION, NewerFormat, migrated
from .writing import to_json

__all__ = ["FORMAT_VERSION", "NewerFormat", "from_json", "migrated", "part_for", "to_json"]
