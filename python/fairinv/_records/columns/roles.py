"""Which columns hold the supply and the demand: by name, or by what the file says of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._support.sentences import Flag, ForTyping, Refusal, Words, sentence
from .. import vocabulary
from ..account import Account
from ..column import Column, headings_in, texts
from ..layout.table import MOST_HEADINGS_SHOWN, SAMPLE_SIZE, Table, headings_of, missing_column
from ..notes import Answer, MissingSide, Question, remark
from ..options import ROLES, Options, Role, for_role, how
from ..spelling import key, plain
from .contents import amount_columns, is_numbered_thing, may_identify
from .evidence import has_support, may_count_visitors, notes_on_rivals, rival_sheets, unsupported_guess
from .guesses import likeliest_places, lists_donations, only_mirrors, possible_places, says
from .named import named_places, no_numbers
from .settings import ReadSettings
from .sheets import check_sheets, is_named_for
from .source import Place, Source
from .stock_card import stock_card
from .times import TimeReader

#: What messages call the rows of each series when they are counted.
_ONE_ROW_IS = {"supply": "deliveries", "demand": "visits"}
#: Headings that also occur in a list of donations, and so are no sign of a list of visits.
_NOT_VISITS = (
    "name",
    "nom",
    "naam",
    "donation",
    "receipt",
    "invoice",
    "batch",
    "lot",
    "transaction",
    "volunteer",
    "contact",
)
#: What messages call each series.
_WHAT_IS = {"supply": "donations or deliveries", "demand": "visits or orders"}


@dataclass
class _Search:
    """The places where one series may still be."""

    role: Role
    tables: list[Table]
    #: None if the series is to be guessed.
    asked: Column | None
    sheets_were_named: bool
    places: list[Place]
    #: For a guess, every column of amounts that it could be.
    candidates: list[Place] | None = None
    #: The names of the goods, if each has a column.
    goods: tuple[str, ...] = ()
    #: Whether a guess has a heading or a stock card to go by.
    has_sign: bool = False

    @property
    def is_guess(self) -> bool:
        return self.candidates is not None

    @property
    def tables_found(self) -> set[Table]:
        return {place.table for place in self.places}


def choose_sources(
    settings: ReadSettings, tables: dict[Role, list[Table]], time_reader: TimeReader, account: Account
) -> dict[Role, Source]:
    """The source of each series that has tables. It asks where more than one is plausible."""
    searches = []
    for role in ROLES:
        if role in tables:
            searches.append(_start_search(role, settings, tables[role], time_reader))
        else:
            searches.append(_Search(role, [], None, False, []))
    supply, demand = searches
    if supply.places == demand.places and not supply.has_sign and not demand.has_sign:
        # A lone column of amounts is more often what came in.
        _exclude_other_series(demand, supply)
    _exclude_other_series(supply, demand)
    _exclude_other_series(demand, supply)
    _drop_mirror(demand, supply)
    _drop_mirror(supply, demand)
    _drop_groups_of_visitors(supply)
    pairs = (supply, demand), (demand, supply)
    sources = {
        search.role: _settle(search, other, time_reader, account) for search, other in pairs if search.tables
    }
    if len(sources) == len(ROLES):
        _check_distinct(*sources.values())
    return sources


def _start_search(
    role: Role, settings: ReadSettings, tables: list[Table], time_reader: TimeReader
) -> _Search:
    """Finds the places of a named series, or the candidates for one that is to be guessed."""
    asked = settings.columns[role]
    search = _Search(role, tables, asked, bool(settings.sheets_for(role)), [])
    if role == "supply" or settings.per_goods:
        search.goods = tuple(_goods_across(settings, tables))
    if search.goods:
        search.places = named_places(
            "goods", _headings_of_goods(search), asked, tables, search.sheets_were_named
        )
    elif asked:
        if asked.cumulative and asked.name is None:
            raise ValueError("cumulative=True needs a column of running totals; pass its heading as name")
        search.places = named_places(role, headings_in(asked), asked, tables, search.sheets_were_named)
    else:
        _start_guess(search, _candidates(settings, tables), time_reader)
    return search


def _headings_of_goods(search: _Search) -> list[str]:
    named = headings_in(search.asked or Column())
    if named and search.role == "supply":
        raise ValueError(
            f"supply={named} and the list of goods both name the supply's columns; leave out the supply's "
            "name"
        )
    if named and len(named) != len(search.goods):
        raise ValueError(
            f"demand={named} is per_goods, and there are {len(search.goods)} goods; list one heading for "
            "each, in the same order"
        )
    return named or [*search.goods]


def _start_guess(search: _Search, amounts: list[Place], time_reader: TimeReader) -> None:
    """Narrows the columns of amounts by their headings and any stock card. It updates ``search``."""
    cards = {}
    for table in search.tables:
        if card := stock_card(
            table, [place.columns[0] for place in amounts if place.table is table], time_reader
        ):
            cards[table] = card
    search.candidates = possible_places(search.role, amounts, cards)
    likeliest = likeliest_places(search.role, search.candidates, cards)
    search.places = likeliest or search.candidates
    search.has_sign = bool(likeliest)
    for table in search.tables:
        formulas = [Place(table, (column,)) for column in table.uncalculated]
        possible = possible_places(search.role, formulas, {})
        if unknown := likeliest_places(search.role, possible, {}) or (not likeliest and possible):
            raise _never_calculated(unknown[0])


def _never_calculated(place: Place) -> Refusal:
    return Refusal(
        f"{place.heading!r} in {place.table.label} holds formulas that were never worked out; open the "
        "workbook in Excel or LibreOffice, recalculate it, and save it again"
    )


def _goods_across(settings: ReadSettings, tables: list[Table]) -> list[str]:
    """The headings of goods that have a column each: those listed, or the row labels of a transposed
    sheet."""
    demand = settings.columns["demand"]
    named_as_demand = {key(name) for name in headings_in(demand or Column())}

    def is_goods(name: str) -> bool:
        is_demand = key(name) in named_as_demand or vocabulary.SERIES_WORDS["demand"].fullmatch(key(name))
        return not is_demand and not vocabulary.SUMMARY.search(plain(name))

    for table in tables:
        if settings.goods_by and table.sheet.corner and key(table.sheet.corner) == key(settings.goods_by):
            return list(filter(is_goods, (table.names[column] for column in amount_columns(table))))
    return settings.goods_across


def _candidates(settings: ReadSettings, tables: list[Table]) -> list[Place]:
    """Every column of amounts that is not used for dates, filters or names of goods."""
    if not any(table.numeric or table.dated for table in tables):
        raise no_numbers(tables[0])
    labels = [*settings.where, *settings.date, *texts("goods", settings.goods_by)]
    found = []
    for table in tables:
        taken = {table.find("where", name) for name in labels}
        found += [Place(table, (column,)) for column in amount_columns(table) if column not in taken]
    return found


def _exclude_other_series(search: _Search, other: _Search) -> None:
    """Removes from a guess the columns of the other series, if that has just one place in each sheet."""
    if search.candidates is None:
        return
    taken = set()
    if len(other.tables_found) == len(other.places):
        taken = {Place(table, (column,)) for table, columns in other.places for column in columns}
    search.places = [place for place in search.places if place not in taken]


def _drop_mirror(search: _Search, other: _Search) -> None:
    """Removes from a guess with no sign the columns that only restate the other series."""
    if not search.is_guess or search.has_sign or len(other.places) != 1:
        return
    mirrors = [place for place in search.places if only_mirrors(search.role, place, other.places[0])]
    search.places = [place for place in search.places if place not in mirrors]


def _drop_groups_of_visitors(supply: _Search) -> None:
    """Leaves a guess with no sign nothing, if every column that is left seems to count people."""
    if supply.is_guess and not supply.has_sign and all(map(may_count_visitors, supply.places)):
        supply.places = []


def _likeliest_places(search: _Search, other: _Search) -> list[Place]:
    """The places in sheets that also hold the other series, or else all of them."""
    shared = [place for place in search.places if place.table in other.tables_found]
    # Any sheet has rows to count, so sharing one with the other series is no sign.
    counts_rows = any(not place.columns for place in search.places)
    if not shared or search.sheets_were_named or counts_rows:
        return search.places
    if search.is_guess and not search.has_sign:
        # Pounds on a sheet of visits are what was taken home, if another sheet is named for what came in.
        own = [
            place for place in search.places if place.table.dated and is_named_for(search.role, place.table)
        ]
        if own and all(is_named_for(other.role, place.table) and place not in own for place in shared):
            return own
    return shared


def _settle(search: _Search, other: _Search, time_reader: TimeReader, account: Account) -> Source:
    """The source, if each sheet has just one place for it and the sheets belong together."""
    role = search.role
    places = _likeliest_places(search, other)
    if not places:
        raise _missing_side(search, other)
    if len(dict(places)) < len(places):
        raise _which_column(search, places)
    for table, columns in places:
        if formulas := [column for column in columns if column in table.uncalculated]:
            raise _never_calculated(Place(table, (formulas[0],)))
    guessed = list(dict.fromkeys(place.heading for place in places)) if search.is_guess else []
    source = Source(role, search.asked or _column_of(guessed), dict(places), search.goods)
    if search.sheets_were_named:
        _check_in_every_sheet(source, search.tables)
    else:
        check_sheets(source, search.tables, time_reader, len(guessed) > 1, other.tables_found)
    if guessed:
        account.add(remark(f"Took {role} from the column {guessed[0]!r} of {places[0].table.label}."))
    _warn_of_weak_choice(search, other, places, account)
    if len(places) > 1:
        names = ", ".join(str(table.sheet.name) for table in source.tables)
        account.add(remark(f"Joined {len(places)} sheets: {names}."))
    return source


def _warn_of_weak_choice(search: _Search, other: _Search, places: list[Place], account: Account) -> None:
    """Warns of a guess that nothing supports, and of other sheets that could hold the series."""
    role = search.role
    if search.is_guess and not search.has_sign and not has_support(role, places[0], other.tables):
        account.add(unsupported_guess(role, places[0]))
    if search.candidates is not None and not search.sheets_were_named:
        rivals = rival_sheets(role, places, search.tables, search.places)
        account.add_all(notes_on_rivals(role, places[0], rivals, search.candidates))


def _column_of(headings: list[str]) -> Column:
    if len(headings) == 1:
        return Column(headings[0])
    return Column(headings or None)


def _check_in_every_sheet(source: Source, tables: list[Table]) -> None:
    if without_column := [table for table in tables if table not in source.columns]:
        raise missing_column(source.role, (headings_in(source.column) or source.goods)[0], without_column)


def _check_distinct(supply: Source, demand: Source) -> None:
    """Stops if both series would be the same rows of the same columns."""

    def choice_of_rows(source: Source) -> Column:
        return replace(source.column, name="", sheet=None, per_goods=False)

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
                return [
                    Answer(
                        f"{way_in!r} rows are the supply, and {way_out!r} rows the demand",
                        options,
                        is_likely=True,
                    )
                ]
    return []


def _counting(role: Role, is_likely: bool = False) -> Answer:
    return Answer(
        f"Count the rows: each is one of the {_ONE_ROW_IS[role]}", for_role(role, Column()), is_likely
    )


def _which_column(search: _Search, places: list[Place]) -> Question:
    """Asks which of those places is the series."""
    columns = _answers_for(search.role, places)
    counting = _counting(search.role)
    names = [answer.label for answer in columns]
    answers = [*columns, counting]
    if search.role == "supply" and len(dict(places)) == 1:
        goods = [name for name in names if not vocabulary.SUMMARY.search(plain(name))]
        answers.insert(
            0 if len(goods) > 2 else -1,
            Answer("Each of those columns is a kind of goods", Options(goods=goods)),
        )
    return Question(
        ForTyping(
            f"{search.role} could not be told from the columns {names[:MOST_HEADINGS_SHOWN]}",
            f"Choose which column has the {_WHAT_IS[search.role]}",
        ),
        _name_or_count(search, counting),
        answers,
    )


def _missing_side(search: _Search, other: _Search) -> Question:
    """The question to raise when no column can be this series."""
    role = search.role
    names = headings_of(search.tables)[:MOST_HEADINGS_SHOWN]
    problem = f"{role} could not be told from the columns {names}"
    is_beside_other = len(other.places) == 1 and other.places[0].table in search.tables
    if is_beside_other and (directions := _by_direction(other.places[0])):
        return Question(problem, sentence("pass ", how(directions[0].options)), directions)
    counting = _counting(role, is_likely=role == "demand" and _lists_visits(search.tables))
    guess = ForTyping(
        f"If they were never recorded, guess a usual week's with --{role}-usual NUMBER "
        f"({role}=fairinv.Usual(NUMBER) in Python). If another file has them, pass both files, the supply's "
        "first. Otherwise "
    )
    return MissingSide(
        role,
        sentence(ForTyping(f"{problem}, so the ", "The "), f"{_WHAT_IS[role]} seem to be missing"),
        sentence("a plan needs both sides. ", guess, _name_or_count(search, counting)),
        [counting],
    )


def _lists_visits(tables: list[Table]) -> bool:
    """Whether its rows name clients or visits, and not donors."""
    names = [name for table in tables if not lists_donations(table) for name in table.names]
    return any(key(name) in ("pid", "cid") for name in names) or any(
        is_numbered_thing(name) and not says(vocabulary.DONOR, name) and not key(name).startswith(_NOT_VISITS)
        for name in names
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
    """The advice to name the column or count the rows, with any columns that were taken for identifiers."""
    role = search.role
    table = search.tables[0]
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
