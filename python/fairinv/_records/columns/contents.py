"""What a column holds: amounts, or numbers that only name things."""

from __future__ import annotations

from typing import Literal, TypeAlias

from .. import vocabulary
from ..files.sheet import is_blank
from ..layout.table import SAMPLE_SIZE, Table
from ..spelling import key, plain, words
from ..values.units import unit_in

ColumnKind: TypeAlias = Literal["dates", "amounts", "identifiers", "text", "empty"]

#: The share of a column's cells that must be whole numbers for them to be identifiers.
_MOSTLY_WHOLE = 0.9
#: Digit strings of this length or more are not parsed as numbers.
_LONGEST_IDENTIFIER = 30
#: No household is larger, so larger numbers under "Client" name clients.
_LARGEST_HOUSEHOLD = 30
#: Serial numbers start at this or more.
_LEAST_SERIAL = 1000
#: The largest serial number in a column is less than this many times the smallest.
_SERIAL_SPREAD = 1.2
#: From this size up, closely spaced numbers are serial even under a heading such as "Received".
_LEAST_LONG_SERIAL = 100_000
#: A table lists transactions if its ratio of distinct dates to rows is below this.
_DATES_A_ROW = 0.7
#: These make a heading that ends in an identifier a count, as in "Orders by phone".
_QUALIFIERS = {"by", "via", "with", "without", "no"}
#: Identifiers that always have many digits, so small numbers under them are counts.
_LONG_CODES = {"phone", "zip", "zipcode", "postcode", "ssn", "barcode"}


def kind_of(table: Table, column: int) -> ColumnKind:
    if column in table.dated or column in table.named(vocabulary.PERIOD):
        return "dates"
    if column in table.numeric:
        if column in amount_columns(table):
            return "amounts"
        return "identifiers"
    return "text" if table.sample(column) else "empty"


def amount_columns(table: Table) -> list[int]:
    """The columns that could be a supply or a demand."""
    labels = {*table.dated, *table.named(vocabulary.PERIOD)}
    if table.start and is_blank(table.header[0]):
        # This is how pandas and R write their row numbers.
        labels.add(0)
    return [column for column in table.numeric if column not in labels and not may_identify(table, column)]


def is_numbered_thing(heading: str) -> bool:
    """Whether a heading names a person or an occasion, as "Client" and "Visit no" do."""
    stem = _stem(heading)
    return bool(vocabulary.PERSON.fullmatch(stem)) or stem in vocabulary.OCCASION


def surely_identifies(table: Table, column: int) -> bool:
    """Whether a column is so plainly one of identifiers that it is refused even when it is named."""
    heading = table.names[column]
    numbers = _whole_numbers(table, column)
    if not numbers:
        return False
    if endings := _endings(heading) & vocabulary.NEVER_AMOUNT:
        # "Orders by phone" and "Guests without ID" are counts, and so are small numbers under "Phone".
        is_a_count = _QUALIFIERS & set(words(heading)) or (
            endings <= _LONG_CODES and max(numbers) < _LEAST_SERIAL
        )
        return not is_a_count
    if is_numbered_thing(heading) and key(heading) == _stem(heading) + "id":
        return True
    return _says_number_of_thing(heading) and _lists_transactions(table) and _are_serial(numbers)


def may_identify(table: Table, column: int) -> bool:
    """Whether a column is too like one of identifiers to be guessed as amounts."""
    heading = table.names[column]
    if _endings(heading) & vocabulary.IDENTIFIER or surely_identifies(table, column):
        return True
    numbers = _whole_numbers(table, column)
    if (
        numbers
        and vocabulary.SITE.fullmatch(_stem(heading))
        and 2 * len(set(numbers)) < len(numbers)
        and _lists_transactions(table)
    ):
        return True
    if not numbers or not _lists_transactions(table):
        return False
    exceed_a_household = max(numbers) > _LARGEST_HOUSEHOLD
    if _says_number_of_thing(heading) or vocabulary.PERSON.fullmatch(_stem(heading)):
        return exceed_a_household
    is_familiar = any(telling.search(key(heading)) for telling in vocabulary.SERIES_WORDS.values())
    return _are_serial(numbers) and (min(numbers) >= _LEAST_LONG_SERIAL or not is_familiar)


def _stem(heading: str) -> str:
    """The heading's key without a suffix such as "no" or "id"."""
    return vocabulary.NUMBER_SUFFIX.sub("", key(heading))


def _endings(heading: str) -> set[str]:
    """The heading's last word, and its whole key."""
    return {*words(heading)[-1:], key(heading)}


def _says_number_of_thing(heading: str) -> bool:
    """Whether a heading is like "Client no", which may be a client's number or a number of clients."""
    return is_numbered_thing(heading) and (_stem(heading) != key(heading) or "#" in heading)


def _whole_numbers(table: Table, column: int) -> list[int]:
    """A sample of the column, if it is nearly all whole numbers and its heading names no unit."""
    texts = [plain(cell) for cell in table.sample(column)]
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < _LONGEST_IDENTIFIER]
    if len(numbers) < _MOSTLY_WHOLE * len(texts) or unit_in(table.names[column]):
        return []
    return numbers


def _lists_transactions(table: Table) -> bool:
    if not table.dated:
        return False
    dates = table.cells(table.dated[0])[:SAMPLE_SIZE]
    return len(set(dates)) < _DATES_A_ROW * len(dates)


def _are_serial(numbers: list[int]) -> bool:
    """Whether the numbers are large, varied and close together, as serial numbers are."""
    least = min(numbers)
    return least >= _LEAST_SERIAL and max(numbers) < _SERIAL_SPREAD * least and len(set(numbers)) > 3
