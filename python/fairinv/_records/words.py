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
PERIOD = {"period", "t", "step"} | YEAR | MONTH | WEEK | DAY
IDENTIFIER = {"id", "no", "nr", "index", "row", "ref", "code", "zip", "postcode", "unnamed", "phone"}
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
