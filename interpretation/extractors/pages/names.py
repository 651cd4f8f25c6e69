"""Tells the name of a business or a person from the addresses, labels and sentences around it."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from babel import Locale

from interpretation.extractors.pages.dates import contains_date, dates_in
from interpretation.extractors.pages.lexicon import fold
from interpretation.extractors.pages.sheet import Part, Sheet
from interpretation.readers.layout import Cell

WORDS = tomllib.loads(Path(__file__).with_name("names.toml").read_text(encoding="utf-8"))
_FORMS = "|".join(
    # A form of several words is unmistakable even where OCR lost the space before it.
    ("" if " " in form else r"(?<![^\W_])(?<![@'’-])")
    + r"\.? ?".join(r"(?:\. ?|/)?".join(word) for word in form.split())
    for form in sorted(WORDS["legal_forms"], key=len, reverse=True)
)
LEGAL_FORM = re.compile(rf"(?:{_FORMS})(?![\w'’-])\.?")
RUN_TOGETHER = [
    re.compile(rf"(?i) ?({form.replace(' ', '[.]?) ?(')})(?=\.?$)") for form in WORDS["legal_forms"] if " " in form
]
STREET = re.compile(rf"\w(?:{'|'.join(WORDS['street_endings'])})\b")
POSTCODE = re.compile(
    r"(?<![\d/.#-])(?:[A-Z]{1,2}-)?(?:\d{4,6}|\d{3} \d\d|\d\d-\d{3}|\d{4}-\d{3}),? ?[^\W\d_]{2}"
    r"|[^\W\d_]{2}[,. -]{1,3}\d{5,6}(?:-\d{4})?\b"
    r"|\b[A-Z]{2,3},? \d{4}$|\b[A-Z]{1,2}\d[A-Z\d]? \d[A-Z]{2}\b|\b[A-Z]\d[A-Z] ?\d[A-Z]\d\b"
)
REGISTRATION_NUMBER = re.compile(r"\d{5,}[- ]?[A-Z]\b")
HOUSE_NUMBER = re.compile(r"^(?:no|lot|unit)\b\W*\w?\W?\d|^\d[\w/-]*,|^\d+ \w+ \w|^[^\d:]{4,},? \d{1,4} ?[a-z]?$")
# What ends a name within its line: a bullet or a dash, the number of a firm or a branch, or an address.
NAME_END = re.compile(
    r"\s*[·•|●▪∙♦]|\s[-–—*/]\s|\s*[(<\[][^)]*\d{4}|\s\d{5,}|\s# ?\d+\W*$|,(?=[^,]*\d)|,(?=.*\d{4})|\s?:"
)
# A town before its state and postcode, and a street before its town, look like a name before its address.
AFTER_TOWN = re.compile(r",? (?:[A-Z][A-Za-z.]+,? ){1,2}(?:\d{4,6}(?:-\d{4})?|[A-Z]\d[A-Z] ?\d[A-Z]\d)(?:,? \D+)?$")
STATE_AND_ZIP = re.compile(r" [A-Z]{2} \d{5}(?:-\d{4})?(?: US\w?)?$")
BEFORE_TOWN = re.compile(r" \d{1,4}[A-Za-z]?, (?:[A-Z]{1,2}-)?\d{4,5} ")
INITIALS = re.compile(r"[A-Z]{1,3} ?[&+] ?[A-Z]{1,3}")
DECORATION = ' *~=_-–—:：#<>|"“”☆★•·,;!'
NOT_A_NAME = re.compile(r"@\S+\.|www\.|https?:|\d[.,]\d\d\b|\d{5}|[%?]|[$€£]")
LABEL_CONCEPTS = (
    *("invoice", "receipt", "date", "number", "contact", "tax_id", "greeting", "heading", "due", "subtotal", "buyer"),
    *("ship_to", "till", "method", "other_document", "payee", "registry"),
)
MOST_WORDS = 9
LEGIBLE_SCORE = 0.62


@dataclass(frozen=True)
class Name(Part):
    @property
    def is_legible(self) -> bool:
        """Handwriting, stamps and stylised logos come out of OCR with low scores."""
        words = self.cell.words_in(self.start, self.end)
        return sum(word.score for word in words) / len(words) > LEGIBLE_SCORE

    def is_generic(self, sheet: Sheet) -> bool:
        """True for "Bistro & Cafe", which names only a trade."""
        return not sheet.phrase(self.cell, self.start, self.end).unknown


def legal_forms(text: str) -> list[re.Match[str]]:
    """Two letters count only in capitals or with dots, since "as" and "se" are also words."""
    return [
        match
        for match in LEGAL_FORM.finditer(fold(text))
        if len(match[0]) > 2 or text[match.start() : match.end()].isupper() or text[match.start() :][:2] in ("Co", "Oy")
        # "Company" and "Private" begin labels and sentences.
        if match.start() > 0 or len(match[0]) < 6 or " " in match[0] or "." in match[0][:-1] or match.end() == len(text)
    ]


def respaced(name: str) -> str:
    """With the spaces that belong before and within a legal form of several words."""
    for form in RUN_TOGETHER:
        name = form.sub(lambda match: " " + " ".join(match.groups()), name)
    return name.strip()


def key_of(name: str) -> str:
    """What two spellings of one name have in common."""
    return re.sub(r"[\W_]", "", LEGAL_FORM.sub("", fold(name)))


def is_address(sheet: Sheet, cell: Cell, start: int = 0, end: int | None = None) -> bool:
    text, phrase = cell.text[start:end], sheet.phrase(cell, start, end)
    if phrase.has("contact", "tax_id", "bank", "invoice", "receipt", "registry") and not phrase.has("street"):
        return False
    has_street = phrase.has("street") or STREET.search(fold(text))
    return bool((has_street and re.search(r"[\d,]", text)) or POSTCODE.search(text)) and not contains_date(text)


def may_be_address(sheet: Sheet, cell: Cell) -> bool:
    """A looser test, for lines that are known to follow a name."""
    if is_address(sheet, cell) or is_country(sheet, cell.text):
        return True
    labelled = sheet.phrase(cell).has(*LABEL_CONCEPTS, "other") and not fold(cell.text).startswith(("no", "lot"))
    return bool(HOUSE_NUMBER.search(fold(cell.text))) and not labelled and not contains_date(cell.text)


def is_country(sheet: Sheet, text: str) -> bool:
    return any(fold(text).strip(" .") in _countries(language) for language in sheet.languages)


@cache
def _countries(language: str) -> frozenset[str]:
    return frozenset(fold(name) for name in Locale(language).territories.values())


def name_at(sheet: Sheet, cell: Cell, start: int = 0, end: int | None = None) -> Name | None:
    """The name that begins at `start`, without what follows it in the cell. None when no name begins there."""
    text = cell.text[:end]
    start = len(text) - len(text[start:].lstrip(DECORATION + "."))
    stop = NAME_END.search(text, start)
    if stop and stop[0].endswith(":") and not legal_forms(text[start : stop.start()]):
        return None
    end = _end_of_legal_form(text, start, stop.start() if stop else len(text))
    name = Name(cell, start, start + len(text[start:end].rstrip(DECORATION)))
    return name if _is_plausible(sheet, name) else None


def _end_of_legal_form(text: str, start: int, end: int) -> int:
    """A name ends with its legal form, which may have several parts, as in "GmbH & Co. KG"."""
    last = None
    for form in legal_forms(text[start:end]):
        if last and len(text[start + last.end() : start + form.start()].split()) > 1:
            break
        last = form if form.start() > 1 else last
    if last is None:
        return end
    # "Co" also stands inside names, and a town may follow the legal form.
    rest = text[start + last.end() : end]
    goes_on = last[0].startswith("co") or rest == ")" or (end == len(text) and re.fullmatch(r" [A-Z][a-zäöü]+", rest))
    ends_sentence = re.fullmatch(r"[a-z]{5,}\.|gmbh\.", last[0]) is not None
    return end if rest.strip() and goes_on else start + last.end() - ends_sentence


def _is_plausible(sheet: Sheet, name: Name) -> bool:
    text, phrase = name.text, sheet.phrase(name.cell, name.start, name.end)
    words, letters = text.split(), sum(character.isalpha() for character in text)
    if letters < 2 or letters < len(text.replace(" ", "")) / 2 or len(words) > MOST_WORDS or NOT_A_NAME.search(text):
        return False
    in_lower_case = sum(word.islower() and len(word) > 2 for word in words)
    in_date = any(date.start < name.end and name.start < date.end for date in dates_in(name.cell.text))
    if in_lower_case > 2 or not key_of(text) or in_date or is_country(sheet, text):
        return False
    if any(form.end() >= len(text) - 1 and form.start() > 1 for form in legal_forms(text)):
        return not phrase.has("greeting", "payee") and not (phrase.has("seller") and phrase.has("invoice"))
    if not phrase.unknown and not phrase.has("trade") and not INITIALS.fullmatch(text):
        return False
    if _is_shop_sign(sheet, name):
        return True
    if phrase.has("invoice", "receipt", "greeting", "welcome", "tax_id"):
        return False
    if not phrase.has("trade") and (_begins_with_label(sheet, name) or _begins_address(name)):
        return False
    return not is_address(sheet, name.cell, name.start, name.end)


def _is_shop_sign(sheet: Sheet, name: Name) -> bool:
    """Even "Bill's Diner" and "5th Avenue Deli" are names where they stand at the top, over an address."""
    terms = sheet.terms_of(name)
    if sheet.row(name.cell) > 1 or name.text != name.cell.text or not any("trade" in t.concepts for t in terms[-2:]):
        return False
    if sheet.row(name.cell) and is_address(sheet, name.cell):
        return False
    labels = [term for term in terms if not term.concepts.isdisjoint((*LABEL_CONCEPTS, "welcome"))]
    is_label = any(term is terms[-1] or " " in name.cell.text[term.start : term.end] for term in labels)
    is_title = any(term.concepts & {"invoice", "receipt"} and term.end - term.start > 4 for term in labels)
    return not (is_label or is_title) and any(is_address(sheet, line) for line in sheet.block(name.cell, 2))


def _begins_with_label(sheet: Sheet, name: Name) -> bool:
    """A name may begin with a label's word too, as "Le Jardin" and "Mobile World" do, but then it heads the page."""
    cell = name.cell
    first = next(sheet.labels(cell), None) if name.start == 0 else None
    if first is None or first.start > 0 or not first.has(*LABEL_CONCEPTS):
        return False
    is_heading = sheet.row(cell) < 3 and not re.search(r"[\d:]", cell.text)
    heads_address = any(may_be_address(sheet, line) for line in sheet.block(cell, 2))
    stands_out = heads_address or cell.size > 1.3 * sheet.body_size or len(sheet.lines) == 1
    return first.has("buyer", "ship_to", "payee", "heading", "other_document") or not (is_heading and stands_out)


def _begins_address(name: Name) -> bool:
    text = name.cell.text
    is_town = text[name.end :].startswith(",") and AFTER_TOWN.match(text, name.end)
    is_town = is_town or STATE_AND_ZIP.match(text, max(name.end - 3, 0))
    return bool(is_town or BEFORE_TOWN.search(text, name.start, name.end + 11))
