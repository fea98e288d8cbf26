"""Which columns hold the supply and the demand: by name, by a telling name, or as the only one left."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._support.sentences import Flag, Words, sentence
from .. import vocabulary
from ..account import Account
from ..column import Column, headings_in, texts
from ..layout.table import MOST_HEADINGS_SHOWN, SAMPLE_SIZE, Table, headings_of, missing_column
from ..notes import Answer, Question, remark
from ..options import ROLES, Options, Role, for_role, how
from ..spelling import key, plain, words
from .contents import amount_columns, may_identify
from .named import named_places, no_numbers
from .request import Request
from .sheets import check_sheets
from .source import Place, Source
from .times import Clock

_ONE_ROW_IS = {"supply": "deliveries", "demand": "visits"}


@dataclass
class _Search:
    """The places where one series may still be."""

    role: Role
    tables: list[Table]
    #: None if the series is to be guessed.
    asked: Column | None
    sheets_were_named: bool
    places: list[Place]
    #: For a guess, every column of amounts.
    candidates: list[Place] | None = None
    #: The names of the goods, if each has a column.
    goods: tuple[str, ...] = ()

    @property
    def is_guess(self) -> bool:
        return self.candidates is not None

    @property
    def tables_found(self) -> set[Table]:
        return {place.table for place in self.places}


def choose_sources(
    request: Request, tables: dict[Role, list[Table]], clock: Clock, account: Account
) -> tuple[Source, Source]:
    """The sources of the supply and of the demand. It asks where more than one is plausible."""
    supply, demand = (_start_search(role, request, tables[role]) for role in ROLES)
    _give_way(supply, demand)
    _give_way(demand, supply)
    sources = _settle(supply, demand, clock, account), _settle(demand, supply, clock, account)
    _check_distinct(*sources)
    return sources


def _start_search(role: Role, request: Request, tables: list[Table]) -> _Search:
    asked = request.columns[role]
    search = _Search(role, tables, asked, bool(request.sheets_for(role)), [])
    if role == "supply":
        search.goods = tuple(_goods_across(request, tables))
    if search.goods:
        if asked and asked.name is not None:
            raise ValueError(
                f"supply={asked.name!r} and the list of goods both name the supply's columns; "
                f"leave out the supply's name"
            )
        search.places = named_places("goods", [*search.goods], asked, tables, search.sheets_were_named)
    elif asked:
        search.places = named_places(role, headings_in(asked), asked, tables, search.sheets_were_named)
    else:
        search.candidates = _candidates(request, tables)
        search.places = [place for place in search.candidates if _tells(role, place.heading)]
    return search


def _tells(role: Role, heading: str) -> bool:
    return any(map(vocabulary.TELLING[role].fullmatch, words(heading)))


def _goods_across(request: Request, tables: list[Table]) -> list[str]:
    """The headings of goods that have a column each. They have if the periods ran across the page."""
    demand = request.columns["demand"]
    named_as_demand = {key(name) for name in headings_in(demand or Column())}

    def is_goods(name: str) -> bool:
        is_demand = key(name) in named_as_demand or vocabulary.TELLING["demand"].fullmatch(key(name))
        return not is_demand and not vocabulary.SUMMARY.search(plain(name))

    for table in tables:
        if request.goods_by and table.sheet.corner and key(table.sheet.corner) == key(request.goods_by):
            return list(filter(is_goods, (table.names[column] for column in amount_columns(table))))
    return request.goods_across


def _candidates(request: Request, tables: list[Table]) -> list[Place]:
    """Every column of amounts that has not been given another job."""
    if not any(table.numeric or table.dated for table in tables):
        raise no_numbers(tables[0])
    labels = [*request.where, *request.date, *texts("goods", request.goods_by)]
    found = []
    for table in tables:
        taken = {table.find("where", name) for name in labels}
        found += [Place(table, (column,)) for column in amount_columns(table) if column not in taken]
    return found


def _give_way(search: _Search, other: _Search) -> None:
    """A guess leaves alone what is clearly the other series. With no telling name, any column may be it."""
    if search.candidates is None:
        return
    taken = set()
    if len(other.tables_found) == len(other.places):
        taken = {Place(table, (column,)) for table, columns in other.places for column in columns}
    search.places = [place for place in search.places or search.candidates if place not in taken]


def _likeliest_places(search: _Search, other: _Search) -> list[Place]:
    """Of several sheets, those that have both series are the ones."""
    shared = [place for place in search.places if place.table in other.tables_found]
    # Any sheet has rows to count, so sharing one with the other series is no sign.
    counts_rows = any(not place.columns for place in search.places)
    if shared and not search.sheets_were_named and not counts_rows:
        return shared
    return search.places


def _settle(search: _Search, other: _Search, clock: Clock, account: Account) -> Source:
    """The source, if each sheet has just one place for it and the sheets belong together."""
    role, places = search.role, _likeliest_places(search, other)
    if not places or len(dict(places)) < len(places):
        raise _which_column(search, places or search.candidates or [], other)
    guessed = list(dict.fromkeys(place.heading for place in places)) if search.is_guess else []
    source = Source(role, search.asked or _column_of(guessed), dict(places), search.goods)
    if search.sheets_were_named:
        _check_in_every_sheet(source, search.tables)
    else:
        check_sheets(source, search.tables, clock, len(guessed) > 1, other.tables_found)
    if guessed:
        account.add(remark(f"Took {role} from the column {guessed[0]!r} of {places[0].table.label}."))
    if len(places) > 1:
        names = ", ".join(str(table.sheet.name) for table in source.tables)
        account.add(remark(f"Joined {len(places)} sheets: {names}."))
    return source


def _column_of(headings: list[str]) -> Column:
    if len(headings) == 1:
        return Column(headings[0])
    return Column(headings or None)


def _check_in_every_sheet(source: Source, tables: list[Table]) -> None:
    if lacking := [table for table in tables if table not in source.columns]:
        raise missing_column(source.role, (headings_in(source.column) or source.goods)[0], lacking)


def _check_distinct(supply: Source, demand: Source) -> None:
    def choice_of_rows(source: Source) -> Column:
        return replace(source.column, name="", sheet=None)

    if supply.columns == demand.columns and choice_of_rows(supply) == choice_of_rows(demand):
        table = supply.tables[0]
        raise Question(
            "supply and demand are the same column",
            sentence(
                "name two with ",
                Flag("supply"),
                " and ",
                Flag("demand"),
                ", tell their rows apart with ",
                Flag("supply_where"),
                " and ",
                Flag("demand_where"),
                ", or pass a second file",
            ),
            _by_direction(Place(table, supply.columns[table])),
        )


def _by_direction(place: Place) -> list[Answer]:
    """The reading of a ledger with one column of amounts, and another that says in or out."""
    if not place.columns:
        return []
    table = place.table
    for column, name in enumerate(table.names):
        seen = {plain(cell) for cell in (*table.sample(column), *table.cells(column)[:SAMPLE_SIZE])}
        for way_in, way_out in vocabulary.DIRECTIONS:
            if way_in in seen and way_out in seen:
                options = Options(
                    supply=Column(place.heading, where={name: way_in}),
                    demand=Column(place.heading, where={name: way_out}),
                )
                return [Answer(f"{way_in!r} rows are the supply, and {way_out!r} rows the demand", options)]
    return []


def _which_column(search: _Search, places: list[Place], other: _Search) -> Question:
    """Asks which of those places is the series."""
    role = search.role
    places = [place for place in places if [place] != other.places]
    columns = _answers_for(role, places)
    counting = Answer(f"Count the rows: each is one of the {_ONE_ROW_IS[role]}", for_role(role, Column()))
    directions = []
    if not places and len(other.places) == 1 and other.places[0].table in search.tables:
        directions = _by_direction(other.places[0])
    names = [answer.label for answer in columns] or headings_of(search.tables)
    return Question(
        f"{role} could not be told from the columns {names[:MOST_HEADINGS_SHOWN]}",
        sentence("pass ", how(directions[0].options)) if directions else _name_or_count(search, counting),
        [*directions, *columns, counting],
    )


def _answers_for(role: Role, places: list[Place]) -> list[Answer]:
    """One for each heading. It names the sheet too if the heading settles that."""
    headings = {place.heading: place for place in places}
    settles_sheet = len(dict(places)) > 1 and len(headings) == len(places)
    answers = []
    for heading, place in headings.items():
        sheet = place.table.sheet.name if settles_sheet else None
        answers.append(Answer(heading, for_role(role, Column(heading, sheet=sheet))))
    return answers


def _name_or_count(search: _Search, counting: Answer) -> Words:
    role, table = search.role, search.tables[0]
    identifiers = [
        f". {table.names[column]!r} holds identifiers, not amounts"
        for column in table.numeric
        if may_identify(table, column) and column not in table.dated
    ]
    return sentence(
        f"name it with --{role} ({role}= in Python), or, if each row is one of the {_ONE_ROW_IS[role]}, "
        f"count them with ",
        how(counting.options),
        *identifiers,
    )
