"""The words that spreadsheets use, in the languages that they most often come in."""

from __future__ import annotations

import re
import unicodedata


def plain(text: object) -> str:
    """Lower case, without accents, and with single spaces."""
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    letters = unicodedata.normalize("NFKD", str(text).casefold())
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def value_key(cell: object) -> str:
    """A value to filter or group by, whatever its case, spacing, padding and final stop."""
    return plain(cell).strip("\x00 ").removesuffix(".")


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def quoted(cell: object) -> str:
    """A cell for a message, without any word that could be somebody's name."""

    def kept(found: re.Match[str]) -> str:
        word = plain(found[0])
        known = (
            word in UNITS
            or word in DIRECTION_WORDS
            or re.fullmatch(r"or|to|about|n|a|na|div|q|w|t|z|[ap]m|total", word)
        )
        return found[0] if known or (word in MONTHS and re.search(r"\d", str(cell))) else "…"

    return repr(re.sub(r"…[\W]*…[…\s]*", "…", re.sub(r"[^\W\d_]+", kept, " ".join(str(cell).split())[:40])))


def unit_in(heading: str) -> str | None:
    """The weight or volume that a heading names. A lone letter needs brackets, as supply_t is no tonnes."""
    found = re.findall(
        r"[(\[]\s*([^\W\d_])\s*[)\]]|(?<=\s)([^\W\d_])$|([^\W\d_]{2,})",
        re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading),
    )
    return next((word for word in map("".join, found[::-1]) if word.lower() in SIZES), None)


def key(text: object) -> str:
    """A column's name, whatever its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", plain(text)) or plain(text)


def words(text: object) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text))))


# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = """
january januar janner janvier enero gennaio janeiro januari
february februar fevrier febrero febbraio fevereiro februari
march marz maerz mrz mars marzo marco maart mrt
april avril abril aprile
may mai mayo maggio maio mei
june juni juin junio giugno junho
july juli juillet julio luglio julho
august aout agosto augustus
september septembre septiembre settembre setembro
october oktober octobre octubre ottobre outubro
november novembre noviembre novembro
december dezember decembre diciembre dicembre dezembro
"""
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES.strip().splitlines(), 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
#: Words that can stand in a date and say nothing about it.
DATE_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|\w+(tag|dag|di)|mittwoch|dimanche"
    r"|lunes|martes|miercoles|jueves|viernes|sabado|domingo|sabato|domenica|st|nd|rd|th|er|of|de|del|the|[年月日]"
)
YEAR = {"year", "yr", "yyyy", "jahr", "annee", "an", "ano", "anno", "jaar"}
MONTH = {"month", "mon", "mo", "mm", "monthname", "monat", "mois", "mes", "mese", "maand"}
WEEK = {"week", "wk", "weeknumber", "weekno", "isoweek", "woche", "kw", "semaine", "semana", "settimana"}
DAY = {"day", "dd", "dayofmonth", "tag", "jour", "dia", "giorno", "dag"}
DATE = {"date", "datum", "data", "fecha", "timestamp", "datetime", "time", "when"}
FISCAL_YEAR = {"fy", "fiscalyear", "financialyear", "finyear", "taxyear", "geschaftsjahr", "exercice"}
QUARTER = {"quarter", "qtr", "quartal", "trimestre", "kwartaal"}
PART_OF_YEAR = {"period", "periode", "periodo"} | QUARTER
PERIOD = {"t", "step"} | PART_OF_YEAR | YEAR | FISCAL_YEAR | MONTH | WEEK | DAY
YEAR_LABEL = re.compile(r"(?:fy ?((?:19|20)?\d\d)|((?:19|20)\d\d))(?: ?[-/–] ?(\d\d|\d{4}))?")
ENDING = re.compile(
    r"\b(end(ing|ed|s|e)?|week ?end\w*|w "
    r"?e|fin|fine|fim|einde?|wochenende|terminant|finissant|bis|until|through)\b"
)
RUNNING = re.compile(r"\b(cum|[ck]umul\w*|ac?cumul\w*|running|ytd|to date|so far)\b")
PERSON = re.compile(
    r"(first|last|full|sur)?name|(client|guest|neighbou?r|household|family|member|patient|customer|visitor"
    r"|donor|beneficiary|person|user|recipient)(name)?"
)
OCCASION = {
    "visit",
    "case",
    "order",
    "ticket",
    "receipt",
    "donation",
    "transaction",
    "invoice",
    "card",
    "account",
    "batch",
    "lot",
    "voucher",
}
GOODS = re.compile(r"(item|product|commodity|goods?|category|food|article|vaccine|medicine|drug)(name|type)?")
UNIT_COLUMN = re.compile(
    r"units?|uom|units?ofmeasure(ment)?|measure|einheit|unite|unidad|unita|(quantity|qty)unit"
)
#: Each unit in kilograms, or in litres. A "ton" is left out, since there are three.
SIZES = {
    name: (kind, size)
    for kind, size, names in (
        ("weight", 1e-3, "g gram grams"),
        ("weight", 0.45359237, "lb lbs pound pounds"),
        ("weight", 1, "kg kgs kilo kilos kilogram kilograms"),
        ("weight", 1e3, "t tonne tonnes"),
        ("volume", 1e-3, "ml"),
        ("volume", 1, "l litre litres liter liters"),
    )
    for name in names.split()
}
_COUNTED = (
    "ton oz gal gallon each ea pc piece item unit box bag tin can case crate pack packet pallet carton "
    "bottle jar dose vial tablet sack dozen tray"
)
#: The spellings of each unit that goods are measured in.
UNITS: dict[str, object] = {
    **SIZES,
    **{name + end: name for name in _COUNTED.split() for end in ("", "s", "es")},
}
#: What comes in, and what goes out.
DIRECTIONS = (
    ("in", "out"),
    ("inbound", "outbound"),
    ("incoming", "outgoing"),
    ("received", "issued"),
    ("received", "distributed"),
    ("receipt", "issue"),
    ("donation", "distribution"),
    ("supply", "demand"),
    ("eingang", "ausgang"),
    ("entree", "sortie"),
    ("entrada", "salida"),
)
DIRECTION_WORDS = {word for pair in DIRECTIONS for word in pair}
NEVER_AMOUNT = {
    "id",
    "pid",
    "uid",
    "cid",
    "uuid",
    "ssn",
    "sku",
    "barcode",
    "zip",
    "zipcode",
    "postcode",
    "phone",
}
IDENTIFIER = {"no", "nr", "index", "row", "ref", "code", "unnamed", "age"} | NEVER_AMOUNT
ROLES = {
    "supply": re.compile(
        r"supply|supplie[sd]|donat(ed|ions?)|deliver(y|ies|ed)|received|inflows?|incoming|spenden"
    ),
    "demand": re.compile(
        r"demand|visit(s|ors)|clients|people|persons|footfall|households|guests|patients|customers|families|besucher"
    ),
}
SUMMARY = re.compile(
    r"\b((sub|grand)?total(s|e|es|t)?|totaal|totaux|sum|somme|suma|(gesamt|zwischen)?summe|(ins)?gesamt|average|mean"
    r"|median|min(imum)?|max(imum)?|ytd|итого|всего|合計|合计)\b"
)
