"""What the name of a column says: its role, its unit, and whether the user meant it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Unit(NamedTuple):
    name: str
    kilo: float
    is_energy: bool


UNITS = {
    name.lower(): Unit(name, kilo, name.endswith("h"))
    for prefix, kilo in (("", 1e-3), ("k", 1.0), ("M", 1e3))
    for name in (f"{prefix}W", f"{prefix}Wh")
}

UNIT_COLUMN = r"(units?|uom|unite|einheit|eenheid|unidad|unit of measure\w*)( column \d+)?"
ZONE_WORDS = r"time ?zone|zeitzone|tijdzone|fuseau horaire|tz"

# Patterns run on `words`. This one is for what is not the site's energy, or only a part of it.
_OTHER = (
    r"reactiv|blind|apparent|\b[km]?va(r|rh|h)?\b|volt(?!ai)|\bamp|\bcurrent (a|l\d)\b|factor|frequen|\bhz\b"
    r"|\b[rq][ic]? (plus|minus)\b|\b[3-8] (8|9|29) \d\b"
    r"|cost|kosten|price|preis|prix|betrag|montant|importe\b|compensation|revenue|\b(eur|usd|gbp|chf)\b"
    r"|\btemp(erature|eratur)?\b|co2|carbon|forecast|predict|irradia|radiation|\bw m2\b|capacity|\bkwp\b"
    r"|\bsoc\b|batter|\bgas\b|^water\b(?! heat)|\btonne?s?\b|production line|diesel|peak demand|\bduration\b"
    r"|\bself\b|selfcons|eigenverbr|autoconso|autoconsum|\bdirect(ly)?\b|direktverbr"
    r"|^device consumption|untracked|^calculated (consumed|solar)"
)
# Words of labels and figures about a row, which an energy's name may hold too.
_LABEL = (
    r"tariff?\b(?! \d)|\bid\b|\bno\b|number|nummer|mpan|\bnmi\b|\bprm\b|esiid|serial|account|customer"
    r"|postcode|status|quality|flag|\btype\b|mprn|\bean\b|\b(max|min)(imum)?\b(?<!\d min)"
    r"|^(unnamed \d+|index|row|site|meter)$"
)
# A name takes the first role that matches.
_ROLES = {
    "export": r"export|feed ?in|fed in|einspeis|inject|\bto (the )?grid|received|surplus|teruglever|vertid"
    r"|immess|\bsold\b|\breturn(ed)?\b|\b2 (8|9|29) \d\b|\b[ap] minus\b|^b\d$",
    "import": r"import|\bgrid\b|bezug|soutir|delivered|purchased|\bnet\b|afname|offtake|prelev"
    r"|\b1 (8|9|29) \d\b|\b[ap] plus\b|^e\d$",
    "pv": r"\bpv|pv\b|solar|solaire|photovolt|fotovolt|generat|genera[cd]|produc|produk|produz|erzeug|yield"
    r"|ertrag|inverter|opwek|^gg$",
    "load": r"load|consum|conso\b|consomm|usage|\bused?\b|demand|verbrauch|verbruik|kulutus"
    r"|\blast(gang)?\b|forbru|^(gc|cl)$|^(home|house)( [km]?wh?)?$",
}
_SPELLED: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"watt(s?| ?hours?| ?stunden?| ?heures?)\b": lambda match: "wh" if len(match[1]) > 1 else "w",
    r"(kilo ?|\bk )(?=wh?\b)": "k",
    r"(mega ?|\bm )(?=wh?\b)": "m",
    r"(?<=w) (hours?|hr?s?)\b|(?<=w)hrs?\b": "h",
}
_CURRENCIES = {
    *("EUR", "USD", "GBP", "CHF", "NOK", "SEK", "DKK", "ISK", "PLN", "CZK", "HUF", "RON", "BGN", "UAH"),
    *("AUD", "NZD", "CAD", "MXN", "BRL", "JPY", "CNY", "KRW", "INR", "SGD", "ZAR"),
}
_CURRENCY_SIGNS = {
    "EUR": r"€|\beuro(s|cents?)?\b",
    "GBP": r"£|\bpence\b|\bp ?/ ?kwh",
    "CHF": r"\brappen\b|\brp\.? ?/",
}
# The k of UsagekWh belongs to the unit; that of PeakW or VerbruikWh does not.
_GLUED_KILO = r"(?<=[A-Za-z])(?i:(?<!pea)(?<!brui)(?<!bru)(?<!opwe))(?=kW)"


def plain(text: object) -> str:
    """Lower case, without accents or full-width forms."""
    letters = unicodedata.normalize("NFKD", str(text))
    return "".join(c for c in letters if not unicodedata.combining(c)).casefold()


def words(text: object) -> str:
    """The words of a name, in lower case, with one space between them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(_GLUED_KILO, " ", str(text)))
    spaced = re.sub(r"(?<=\b[APQR])[-+](?!\w)", lambda sign: " plus" if sign[0] == "+" else " minus", spaced)
    return " ".join(re.findall(r"[^\W_]+", plain(spaced)))


def flow_of(name: str) -> str | None:
    """`load`, `pv`, `import`, `export`, `other` for what is not the site's energy, or None."""
    text = words(name)
    if re.search(_OTHER, text) or re.search("[$€£¥]", name):
        return "other"
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, text)), None)


def role_of(name: str) -> str | None:
    """As `flow_of`, but also `other` for a name that sounds like a label."""
    return "other" if re.search(_LABEL, words(name)) else flow_of(name)


def units_in(text: str) -> set[Unit]:
    """Every unit of power or energy that `text` mentions."""
    text = re.sub(r"(?i:\bw/(o\b| ))|\bmWh?\b", " ", text)  # with, without, and milli or a mistyped mega
    text = words(re.sub(r"(?i)(?<=w)h ?/ ?h\b", "", text))
    for spelled, short in _SPELLED.items():
        text = re.sub(spelled, short, text)
    found = re.findall(r"(?:(?<![a-z])[km]?wh?|kwh?|mwh)(?![a-z])", text)
    return {UNITS[name] for name in found}


def unit_in(text: str) -> Unit | None:
    """The unit that `text` mentions, if there is just one."""
    found = units_in(text)
    return found.pop() if len(found) == 1 else None


def currency_in(text: str) -> str | None:
    """The currency that `text` names, if it names just one. A bare `$` or `kr` could be any of several."""
    found = {code for code, pattern in _CURRENCY_SIGNS.items() if re.search(pattern, plain(text))}
    found |= {word.upper() for word in words(text).split()} & _CURRENCIES
    return found.pop() if len(found) == 1 else None


def find(wanted: object, names: Sequence[str]) -> int | None:
    """The place of the name meant: exactly, else in any case and punctuation, else without its unit."""
    text = str(wanted).strip()
    if text in names:
        return names.index(text)
    key = words(text).replace(" ", "")
    for suffix in ("", r"(in)?[km]?wh?"):
        pattern = re.compile(re.escape(key) + suffix)
        found = [i for i, name in enumerate(names) if pattern.fullmatch(words(name).replace(" ", ""))]
        if key and len(found) == 1:
            return found[0]
    return None


def parts_of(wanted: object) -> list[str]:
    """The names in an option such as `Date+Time`."""
    return [part.strip() for part in str(wanted).split("+")]


def as_option(name: str) -> str:
    """A spelling of a name that `find` accepts and that needs no quotes on a command line."""
    return name if re.fullmatch(r"[\w.-]*[^\W_]", name) else words(name).replace(" ", "_")
