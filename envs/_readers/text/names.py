"""What the name of a column says: its role, its unit, and whether the user meant it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import permutations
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

# Patterns run on `words`. This one is for what is not the site's energy.
_OTHER = (
    r"reactiv|blind|apparent|\b[km]?va(r|rh|h)?\b|volt(?!ai)|\bamp|\bcurrent (a|l\d)\b|factor|frequen|\bhz\b"
    r"|\b[rq][ic]? (plus|minus)\b|\b[3-8] (8|9|29) \d\b|^(r[ie]|[kq]\d)$"
    r"|cost|kosten|price|preis|prix|betrag|montant|importe\b|compensation|revenue|\b(eur|usd|gbp|chf)\b"
    r"|\btemp(erature|eratur)?\b|humid|\bwind ?speed|pressure|co2|carbon|forecast|predict|theoretical"
    r"|irradia|radiation|\b(ghi|dni|dhi|altitude|azimuth|angle)\b|capacity|\bkwp\b|\bsoc\b|state of charge"
    r"|\b(gas|therms?|ccf|m3)\b|^water\b(?! heat)|\btonne?s?\b|production line|diesel|peak demand"
    r"|\b(duration|limit|setpoint)\b"
    r"|^device consumption|untracked|^calculated (consumed|solar)|\b(max|min)(imum)?\b(?<!\d min)"
    r"|^(unnamed \d+|index|row|site|meter|hour|day|month|year|week ?day|day ?of ?week)$"
)
_OTHER_UNITS = r"[$€£¥%°]|/ ?m\^?2|[(\[](v|a|ah|m3|kg)[)\]]"
# Words of labels, which count only in a name without a unit.
_LABEL = (
    r"tariff?\b(?! \d)|\bid\b|\bno\b|number|nummer|mpan|\bnmi\b|\bprm\b|esiid|serial|account|customer"
    r"|postcode|status|quality|flag|\btype\b|mprn|\bean\b"
)
_SELF_SUPPLY = r"\bself\b|selfcons|eigenverbr|autoconso|autoconsum|\bdirect(ly)?\b|direktverbr"
BATTERY = r"batter|\bbatt?\b|\bb?ess\b|akku|\baccu\b|speicher|storage|powerwall"
_DISCHARGE = r"\bdis ?charg\w*|entlad\w*|decharg\w*|descarg\w*|\bscaric\w*|ontla\w*"
_BATTERY_WAYS = {
    "discharge": rf"{_DISCHARGE}|entnahme|\bout(put)?\b|\bfrom\b|export",
    "charge": r"charg|lad(en|ung)|\bcar(g|ic)|\bin(put)?\b|stored|\bto\b|import",
}
_ENDS = {
    "grid": "grid|netz",
    "pv": "pv|solar",
    "battery": r"batt\w*",
    "load": r"consumers?|loads?|home|house|verbraucher",
}
_ROLES = {
    "export": r"export|feed ?in|fed in|einspeis|eingespeist|inject|\bto (the )?grid|received|surplus|outflow"
    r"|teruglever|vertid|immess|\bsold\b|\bsales\b|\breturn(ed)?\b"
    r"|\b2 (8|9|29) \d\b|\b[ap] minus\b|^(b\d|ae)$",
    "import": r"import|\bgrid\b|bezug|bezogen|soutir|delivered|purchas|bought|inflow|\bnet\b|\bmains\b|afname"
    r"|offtake|prelev|\b1 (8|9|29) \d\b|\b[ap] plus\b|^(e\d|ai)$",
    "pv": r"\bpv|pv\b|solar|solaire|photovolt|fotovolt|generat|genera[cd]|produc|produk|produz|erzeug|yield"
    r"|ertrag|inverter|opwek|^gg$",
    "load": r"load|consum|conso\b|consomm|usage|\bused?\b|demand|verbrauch|verbruik|kulutus"
    r"|\blast(gang)?\b|forbru|^(gc|cl)$|^(home|house)( [km]?wh?)?$",
}
_FACTOR = r"(?<![\d.,])(10+|0[.,]0*1|10*([ ,.']000)+|10\^\d|1e\d|'000)(?![\d.,]| ?min)"
_SPELLED: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"watt(s?| ?hours?| ?stunden?| ?heures?)\b": lambda match: "wh" if len(match[1]) > 1 else "w",
    r"(kilo ?|\bk )(?=wh?\b)": "k",
    r"(mega ?|\bm )(?=wh?\b)": "m",
    r"(?<=w) (hours?|hr?s?)\b|(?<=w)h(rs?|s|el?)\b": "h",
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


@lru_cache(maxsize=1 << 12)
def flow_of(name: str) -> str | None:
    """What a name proposes, or None if its words are unknown or disagree.

    That is `load`, `pv`, `import`, `export`, `charge`, `discharge`, `battery` (in either direction), a flow
    between two ends such as `pv>grid`, `part` (solar output used on site), or `other` for what is no energy.
    """
    text = words(name)
    if re.search(_OTHER, text) or re.search(_OTHER_UNITS, plain(name)):
        return "other"
    for (source, first), (sink, second) in permutations(_ENDS.items(), 2):
        if re.search(rf"\b({first}) (to|an|zu[mr]?) (the )?({second})\b", text):
            return f"{source}>{sink}"
    bare = re.sub(r"\b(total|power|energy|[km]? ?wh?)\b| ", "", text)
    if re.search(f"{BATTERY}|{_DISCHARGE}", text) or re.fullmatch("charg(e|ed|ing)", bare):
        out = re.search(_BATTERY_WAYS["discharge"], text)
        into = re.search(_BATTERY_WAYS["charge"], re.sub(_DISCHARGE, "", text))
        if out or into or not re.search(_ROLES["load"], text):
            return "battery" if bool(out) == bool(into) else "discharge" if out else "charge"
    if re.search(_SELF_SUPPLY, text):
        return "part"
    found = [role for role, pattern in _ROLES.items() if re.search(pattern, text)]
    return None if not found or ("pv" in found and found[0] != "export" and len(found) > 1) else found[0]


def role_of(name: str) -> str | None:
    """As `flow_of`, but also `other` for a name that sounds like a label and has no unit."""
    return "other" if re.search(_LABEL, words(name)) and not units_in(name) else flow_of(name)


def has_factor(text: str) -> bool:
    """Whether a unit comes with a factor, as in `1000 kWh`, or with a prefix that may be one."""
    text = unicodedata.normalize("NFKC", text)
    within = " ; ".join(
        part for part in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text) if re.search("(?i)wh?r?s?\\b", part)
    )
    marks = rf"{_FACTOR}|[^\x00-\x7f][kM]?W|\b(thousands?|millions?|tsd|tys|mio|mil)\b"
    prefixed = r"[百千万萬億만천] ?[kKM]?W|[(\[](G|T|m|h|da)Wh?[)\]]"
    return bool(re.search(marks, within, re.IGNORECASE) or re.search(prefixed, text))


def units_in(text: str) -> set[Unit]:
    """Every unit of power or energy that `text` mentions."""
    text = re.sub(r"(?i:\bw/(o\b| ))|\bmWh?\b", " ", text)  # with, without, and milli or a mistyped mega
    text = words(
        re.sub(r"(?i)(?<=w)h ?/ ?h\b", "", re.sub(r"[(\[]", " in ", text))
    )  # Hall M (W) is not in MW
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
    bare = [words(re.sub(r"\s*[(\[].*", "", name)).replace(" ", "") for name in names]  # spot (EUR/kWh)
    return bare.index(key) if key and bare.count(key) == 1 else None


def parts_of(wanted: object) -> list[str]:
    """The names in an option such as `Date+Time`."""
    return [part.strip() for part in str(wanted).split("+")]


def as_option(name: str) -> str:
    """A spelling of a name that `find` accepts and that needs no quotes on a command line."""
    return name if re.fullmatch(r"[\w.-]*[^\W_]", name) else words(name).replace(" ", "_")
