"""The words that spreadsheets use, in the languages that they most often come in."""

from __future__ import annotations

import re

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
#: The month's number for each name and abbreviation. "jui" could be juin or juillet.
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
#: Headings of a column of years. Like the sets below, they are spelt as `spelling.key` gives them.
YEAR = {"year", "yr", "yyyy", "jahr", "annee", "an", "ano", "anno", "jaar"}
MONTH = {"month", "mon", "mo", "mm", "monthname", "monat", "mois", "mes", "mese", "maand"}
WEEK = {"week", "wk", "weeknumber", "weekno", "isoweek", "woche", "kw", "semaine", "semana", "settimana"}
DAY = {"day", "dd", "dayofmonth", "tag", "jour", "dia", "giorno", "dag"}
DATE = {"date", "datum", "data", "fecha", "timestamp", "datetime", "time", "when"}
FISCAL_YEAR = {"fy", "fiscalyear", "financialyear", "finyear", "taxyear", "geschaftsjahr", "exercice"}
QUARTER = {"quarter", "qtr", "quartal", "trimestre", "kwartaal"}
PART_OF_YEAR = {"period", "periode", "periodo"} | QUARTER
#: Every heading of a column that numbers or names periods.
PERIOD = {"t", "step"} | PART_OF_YEAR | YEAR | FISCAL_YEAR | MONTH | WEEK | DAY
#: A year such as 2024, FY24 or 2024/25.
YEAR_LABEL = re.compile(r"(?:fy ?((?:19|20)?\d\d)|((?:19|20)\d\d))(?: ?[-/–] ?(\d\d|\d{4}))?")
#: Says that a date is the last day of its period.
ENDING = re.compile(
    r"\b(end(ing|ed|s|e)?|week ?end\w*|w "
    r"?e|fin|fine|fim|einde?|wochenende|terminant|finissant|bis|until|through)\b"
)
#: Says that a column is a running total.
RUNNING = re.compile(r"\b(cum|[ck]umul\w*|ac?cumul\w*|running|ytd|to ?date|so ?far)\b")
#: Headings of a column that names people.
PERSON = re.compile(
    r"(first|last|full|sur|vor|nach)?name|nom|prenom|nombre|nome|naam|nazwisko|volunteer|contact|(client|guest|neighbou?r|household|family|member|patient|customer|visitor"
    r"|donor|beneficiary|person|user|recipient)(name)?"
)
#: Events and documents that have serial numbers, as in "Visit no".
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
#: Headings of a column that names the kind of goods.
GOODS = re.compile(
    r"(item|product|commodity|goods?|category|food|article|vaccine|medicine|medication|drug|produit|produkt|producto"
    r"|prodotto|produto|artikel|articulo|medicament[o]?|medikament|towar)(name|type|code|description)?"
)
#: A place that keeps a store of its own.
SITE = re.compile(
    r"sites?|locations?|branch|facility|clinic|hospital|pantry|cent(er|re|ro)|warehouse|depot|hub|district|region"
    r"|county|ward|agency|standort|filiale|ausgabestelle|lieu|antenne|sede|sitio|sucursal|locatie|vestiging"
)
#: Where a donation came from.
DONOR = re.compile(r"donors?|source|supplier|spender|donateur|donante|donatore|doador|darczynca")
#: A heading over "in" and "out" that is about the goods.
MOVEMENT = re.compile(
    r"way|dir(ection)?|type|kind|movement|transaction|flow|action|io|in|out|inout|art|sens|tipo"
)
#: Headings of a column that states each row's unit.
UNIT_COLUMN = re.compile(
    r"units?|uom|units?ofmeasure(ment)?|measure|einheit|unite|unidad|unita|(quantity|qty)unit"
)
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
#: Headings of identifiers that are refused as amounts even when the user names them.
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
#: Headings that are never guessed to be amounts.
IDENTIFIER = {"no", "nr", "index", "row", "ref", "code", "unnamed", "age"} | NEVER_AMOUNT
#: Words in a heading that clearly name one of the two series.
SERIES_WORDS = {
    "supply": re.compile(
        r"supply|supplie[sd]|donat(ed|ions?)|deliver(y|ies|ed)|received|inflows?|incoming|spenden"
    ),
    "demand": re.compile(
        r"demand|visit(s|ors)|clients|people|persons|footfall|households|guests|patients|customers|families|besucher"
    ),
}
#: Weaker signs of the supply, used when no heading has one of `SERIES_WORDS`.
COMES_IN = re.compile(
    r"in|intake|receipts?|collected|rescued|recovered|arrivals?|eingang|wareneingang|zugang|spende|gespendet"
    r"|erhalten|lieferung(en)?|geliefert|dons?|recue?s?|entrees?|livraisons?|donacion(es)?|donados?|recibid[oa]s?"
    r"|entradas?|donazion[ei]|ricevut[oie]|entrat[ae]|doacoes|recebid[oa]s?|ontvangen|donaties|dary|przyjeto"
)
#: Weaker signs of a demand that is counted in people.
COUNTS_PEOPLE = re.compile(
    r"individuals|beneficiaries|neighbou?rs|attendees|attendance|recipients|users|students|children|adults|headcount"
    r"|haushalte|personen|kunden|familien|gaste|personnes|visiteurs|familles|menages|foyers|beneficiaires|personas"
    r"|visitantes|visitas|familias|hogares|beneficiarios|usuarios|persone|famiglie|utenti|pessoas|bezoekers"
    r"|gezinnen|huishoudens|klanten|osoby|osob|rodziny"
)
#: Weaker signs of a demand that is an amount handed out.
GOES_OUT = re.compile(
    r"out|outflows?|outgoing|outbound|distribut(ed|ions?)|issued?|issues|dispensed|given|handed|handouts?|served"
    r"|taken|used|usage|consum(ed|ption)|released?|shipped|administered|ordered|orders|requested|withdrawn|sold"
    r"|ausgabe|ausgegeben|ausgang|abgang|abgabe|verteilt|verbrauch|distribuee?s?|sorties?|consommation"
    r"|distribuid[oa]s?|entregad[oa]s?|repartid[oa]s?|salidas?|consumo|distribuit[oie]|uscit[ae]|saidas?"
    r"|uitgifte|uitgegeven|uitgedeeld|wydano|wydane"
)
#: Words for a level of stock, which is neither series.
STOCK_LEVEL = re.compile(
    r"opening|closing|balance|initial|beginning|end(ing)?|hand|soh|inventory|level|remaining|\w*bestand|solde"
    r"|saldo|existencias?|giacenza|voorraad"
)
#: Words for a sum of money, which is neither series.
MONEY = re.compile(
    r"value|worth|costs?|price|cash|usd|eur|gbp|dollars|\w*wert|preis|valeur|prix|valor|valore|waarde|wartosc"
)
#: Words for other things that a store counts, which are neither series.
OTHER_QUANTITY = re.compile(
    r"volunteers?|staff|hours|miles|km|temp|temperature|waste[d]?|spoil(ed|age)|expired|discarded|loss(es)?"
    r"|adjust(ed|ments?)|stockouts?"
)
#: What a donation is weighed or packed in.
MEASURE = re.compile(
    r"weight|volume|crates?|pallets?|cases|boxes|bags|trays|cartons|items|gewicht|kisten|poids|caisses|cagettes"
    r"|peso|cajas|casse|cassette|caixas|kratten|waga"
)
#: What a row of totals is labelled.
SUMMARY = re.compile(
    r"\b((sub|grand)?total(s|e|es|t)?|totaal|totaux|sum|somme|suma|(gesamt|zwischen)?summe|(ins)?gesamt|average|mean"
    r"|median|min(imum)?|max(imum)?|ytd|итого|всего|合計|合计)\b"
)
#: The ending that makes "Client" into "Client number".
NUMBER_SUFFIX = re.compile(r"(number|num|no|nr|id|ref|code)$")
#: Words for a group of people, by which a head count is broken down.
GROUP_OF_PEOPLE = re.compile(
    r"infants|babies|toddlers|kids|child|teens|teenagers|youths?|minors|adult|seniors?|elderly|pensioners|retired"
    r"|veterans|refugees|homeless|disabled|men|women|(fe)?males?|boys|girls|everyone|new|returning|referrals"
    r"|kinder|erwachsene|senioren|rentner|enfants|adultes|ninos|adultos|mayores|bambini|adulti|anziani|criancas"
    r"|idosos|kinderen|volwassenen|dzieci|dorosli"
)
#: Phrases that make a heading a group of people, whatever else it says.
GROUP_PHRASE = re.compile(
    r"\b(ages?|gender|ethnicity|(under|over|aged) ?\d+s?|(walk|drop|sign|check)(ed)? ins?|first time(rs)?)\b"
)
#: Headings of a column that says whether each row happened.
STATUS = re.compile(
    r"(delivery|order|donation|shipment|visit|booking|appointment|liefer)?(status|statut|estado|stato|outcome)"
)
#: Words in a heading whose status is that of a document, and not of the goods.
PAPERWORK = re.compile(r"payment|paid|invoice|receipt|thanks?|letter|form|paperwork|claim|tax")


def _phrases(text: str) -> set[str]:
    return {phrase.strip() for phrase in text.split(",")}


#: Statuses of a row that happened.
FULFILLED = _phrases(
    "received, delivered, arrived, collected, picked up, accepted, complete, completed, done, fulfilled, "
    "attended, served, checked in, geliefert, erhalten, recu, livre, recibido, entregado, ricevuto, "
    "consegnato, recebido, ontvangen, geleverd"
)
#: Headings over "yes" and "no" that can only ask whether it happened. "Delivered?" may ask how.
DID_IT_HAPPEN = _phrases("received, arrived, attended, erhalten, recu, recibido, ricevuto, ontvangen")
#: Statuses of a row that will never happen.
CALLED_OFF = _phrases(
    "cancelled, canceled, void, voided, deleted, duplicate, missed, no show, noshow, did not attend, "
    "did not come, storniert, abgesagt, annule, annulee, cancelado, cancelada, anulado, annullato, "
    "geannuleerd, anulowano"
)
#: Statuses of goods that were wanted or promised, and have not come.
OUTSTANDING = _phrases(
    "expected, pending, pledged, promised, planned, scheduled, booked, ordered, on order, in transit, "
    "requested, awaiting, awaited, due, delayed, postponed, backordered, rejected, refused, declined, "
    "undelivered, erwartet, bestellt, geplant, attendu, en attente, prevu, pendiente, previsto, atteso, "
    "pendente, verwacht, besteld"
) | {f"{negation} {status}" for negation in ("not", "not yet") for status in FULFILLED}
YES = {"yes", "y", "true", "1", "x", "✓", "✔", "ja", "oui", "si", "sim", "tak"}
NO = {"no", "n", "false", "0", "nein", "non", "nao", "nee", "nie"}
#: Every value of a status. None can be somebody's name, so they may be shown and saved.
STATUS_WORDS = FULFILLED | CALLED_OFF | OUTSTANDING | YES | NO
