"""Puts an invoice or a receipt together from what was found, and says what is in doubt."""

from collections.abc import Iterator
from dataclasses import replace

from babel.numbers import get_currency_precision

from interpretation.extractors.base import Fact
from interpretation.extractors.draft import Draft, Found
from interpretation.extractors.pages import identifiers
from interpretation.extractors.pages.arithmetic import CASH_ROUNDING, SUMS, sum_of
from interpretation.extractors.pages.currency import ASSUMED, pick_currency
from interpretation.extractors.pages.dates import Dated, decide_order, pick_time
from interpretation.extractors.pages.figures import Figure, Role
from interpretation.extractors.pages.kinds import CLEAR_NUMBER, credit_note_title
from interpretation.extractors.pages.names import key_of
from interpretation.extractors.pages.parties import Parties, find_parties
from interpretation.extractors.pages.regions import region_votes
from interpretation.extractors.pages.sheet import Pick, Sheet
from interpretation.extractors.pages.survey import Survey
from interpretation.extractors.pages.totals import Totals
from interpretation.extractors.pages.vendor import Party
from interpretation.extractors.values.amounts import ambiguous_number, money
from interpretation.extractors.values.dates import DateOrder, ambiguous_date
from interpretation.readers.base import Place

# What each kind calls its vendor, its number and its date.
FIELD_NAMES = {
    "invoice": ("vendor_name", "invoice_number", "issue_date"),
    "receipt": ("merchant_name", "receipt_number", "date"),
}
DOUBTFUL = 0.6
# OCR scores below which a value is flagged. A name survives a wrong letter, but a number no wrong digit.
LEGIBLE_NAME, LEGIBLE_DIGITS = 0.55, 0.9
FLAGGED_CONFIDENCE = 0.65


class Bill(Draft):
    """A draft that weighs its key values: one in doubt is flagged, and together they give the confidence."""

    def __init__(self, kind: str, sheet: Sheet) -> None:
        super().__init__(kind, f"the {kind}")
        self.sheet = sheet
        self.certainties: list[float] = []

    def put(self, name: str, pick: Pick | None) -> None:
        self.set(name, Found(pick.value, pick.place) if pick else None)

    def put_key(self, name: str, pick: Pick | None, *, confirmed: bool = False) -> None:
        """`confirmed` when something else on the page vouches for the value, however poorly it was scanned."""
        self.put(name, pick)
        if pick is None:
            self.certainties.append(0.0)
            return
        legibility = self.sheet.legibility(pick.place) if pick.place and pick.place.quote and not confirmed else 1.0
        self.certainties.append(pick.certainty * (0.5 + legibility / 2))
        subject = f"{pick.value!r} {_where(pick.place)}"
        if pick.certainty < DOUBTFUL:
            reason = f"it may also be {pick.rival!r}" if pick.rival else "nothing clearly labels it so"
            self.flag("UNCERTAIN_VALUE", f"{subject} was taken as {name}, but {reason}. Confirm or correct it.", name)
        elif legibility < (LEGIBLE_NAME if name.endswith("name") else LEGIBLE_DIGITS):
            message = f"{subject} is hard to read in the scan. Confirm or correct {name}, or upload a sharper scan."
            self.flag("POOR_SCAN", message, name)

    def weighed_fact(self) -> Fact:
        confidence = (sum(self.certainties) / len(self.certainties) + min(self.certainties)) / 2
        if any(notice.review for notice in self.notices):
            confidence = min(confidence, FLAGGED_CONFIDENCE)
        return replace(self.fact("document"), confidence=round(confidence, 2))


def bill_facts(found: Survey, kind: str, locale: str | None) -> list[Fact]:
    """The bill, and after an invoice its vendor."""
    sheet, bill = found.sheet, Bill(kind, found.sheet)
    vendor_field, number_field, date_field = FIELD_NAMES[kind]
    parties = find_parties(sheet, found.body, is_receipt=kind == "receipt")
    regions = region_votes(sheet.text)
    currency = pick_currency(sheet, found.totals.total if found.totals else None, regions, locale)
    printed_currency = currency.value if currency and currency.place and currency.certainty > ASSUMED else None
    order = decide_order(sheet, found.dates, regions, printed_currency, locale)

    bill.put_key(vendor_field, parties.vendor.name if parties.vendor else None)
    number = identifiers.pick_number(found.numbers)
    if kind == "invoice":
        bill.put_key(number_field, number)
    elif number and number.certainty >= DOUBTFUL:
        bill.put(number_field, number)
    # A dollar sign is too little to settle the order, but it makes one reading the likelier.
    likely = DateOrder.MDY if currency and currency.value == "USD" else DateOrder.DMY
    issued = _read_date(bill, date_field, found.dates.issued, order, likely)
    rival = found.dates.rival.written if found.dates.rival else None
    bill.put_key(date_field, issued._replace(certainty=found.dates.certainty, rival=rival) if issued else None)
    _put_totals(bill, found.totals, currency.value if currency else None)
    _put_currency(bill, currency)
    _put_items(bill, found)
    _note_other_bills(bill, found)
    if kind == "receipt":
        bill.put("time", pick_time(sheet, found.dates.issued))
        bill.put("address", parties.vendor.address if parties.vendor else None)
        bill.put("payment_method", _payment_method(found))
        return [bill.weighed_fact()]
    if title := credit_note_title(sheet, found.titles):
        bill.put("document_type", Pick("credit_note", title.place))
    bill.put("due_date", _read_date(bill, "due_date", found.dates.due, order, likely))
    _put_parties(bill, parties)
    return [bill.weighed_fact(), *_company(bill, parties.vendor)]


def _where(place: Place | None) -> str:
    if place and not place.quote:
        return f"in a picture on page {place.page}"
    return f"on page {place.page}" if place and place.page else "in the text"


def _read_date(bill: Bill, name: str, dated: Dated | None, order: DateOrder | None, likely: DateOrder) -> Pick | None:
    if dated is None:
        return None
    place, parsed = dated.place, dated.read(order)
    if dated.is_mended:
        message = f"{place.quote!r} {_where(place)} is no date, and was read as {dated.written!r}. Check {name}."
        bill.flag("POOR_SCAN", message, name)
    if parsed.alternative:
        if likely is DateOrder.MDY:
            parsed = parsed._replace(value=parsed.alternative, alternative=parsed.value)
        bill.notices.append(ambiguous_date(place.quote, parsed, _where(place), name))
    return Pick(parsed.value.isoformat(), place)


def _amount(figure: Figure | None) -> Pick | None:
    return Pick(money(figure.value), figure.place) if figure else None


def _put_totals(bill: Bill, totals: Totals | None, currency: str | None) -> None:
    if totals is None:
        bill.put_key("total", None)
        return
    total = totals.total
    value = money(abs(total.value) if total.role is Role.PAID else total.value)
    rival = money(totals.rival.value) if totals.rival else None
    bill.put_key("total", Pick(value, total.place, totals.certainty, rival), confirmed=totals.confirmed)
    # In English "$1,250" is never a dollar and a quarter.
    has_cents = currency is not None and get_currency_precision(currency) <= 2
    is_plain = has_cents and bill.sheet.languages[0] == "en" and "," in total.place.quote
    if total.parsed.alternative is not None and not (is_plain or totals.confirmed):
        bill.notices.append(ambiguous_number(total.place.quote, total.parsed, _where(total.place), "total"))
    if totals.conflict:
        message = f"The total of {value} {_where(total.place)} does not fit {totals.conflict}. Check the figures."
        bill.flag("TOTALS_DISAGREE", message, "total")
    if totals.taxes:
        # The sum of several rates stands nowhere, and so has no place.
        charged = [tax for tax in totals.taxes if tax.value] or totals.taxes[:1]
        tax = sum_of(charged)
        bill.put("tax", Pick(money(tax), charged[0].place if len(charged) == 1 else None))
    if totals.misread_parts:
        message = (
            f"The total of {value} holds, but its tax and subtotal as scanned do not add up to it, so they were left "
            "out. Add them by a correction if you need them."
        )
        bill.flag("TAX_SKIPPED", message, "tax", review=False)
    if bill.entity_type == "invoice":
        bill.put("subtotal", _amount(totals.subtotal))
        bill.put("amount_due", _amount(totals.due))


def _put_currency(bill: Bill, currency: Pick | None) -> None:
    bill.put("currency", currency)
    if currency and currency.certainty <= ASSUMED:
        bill.certainties.append(currency.certainty)
        reason = (
            f"{currency.place.quote!r} {_where(currency.place)} stands for several currencies"
            if currency.place
            else "No currency is printed"
        )
        message = f"{reason}, and {currency.value} was taken as the likeliest. Correct the currency if it is another."
        bill.flag("CURRENCY_ASSUMED", message, "currency", review=False)


def _put_items(bill: Bill, found: Survey) -> None:
    """Items are given when they add up to a sum on the bill, or else when each of them multiplies out."""
    sums = [figure.value for figure in found.figures if figure.role in (*SUMS, Role.PAID)]
    if found.totals:
        sums.append(found.totals.total.value - sum_of(found.totals.taxes))
    options = [items for items in (found.table, found.listed) if items.items]
    chosen = next((items for items in options if any(abs(items.sum - value) < CASH_ROUNDING for value in sums)), None)
    table = found.table
    is_scanned = any(found.sheet.is_scanned(found.sheet.lines[item.row][0]) for item in table.items)
    if chosen is None and table.items and not is_scanned and all(item.multiplies_out for item in table.items):
        chosen = table
        adjusted = any(figure.role in (Role.DISCOUNT, Role.SURCHARGE) and figure.value for figure in found.figures)
        if sums and not adjusted:
            message = f"The line items add up to {table.sum}, which is none of the sums on {bill.where}. Check them."
            bill.flag("TOTALS_DISAGREE", message, "line_items")
    if chosen is None and options:
        message = (
            f"The lines that were read as items add up to {options[0].sum}, which is none of the sums on "
            f"{bill.where}, so they were left out. Add them by a correction if you need them."
        )
        bill.flag("LINE_ITEMS_SKIPPED", message, "line_items", review=False)
    for item in chosen.items if chosen else ():
        bill.add_item("line_items", item.parts(found.sheet))


def _note_other_bills(bill: Bill, found: Survey) -> None:
    first_on_page: dict[int, str] = {}
    for number in found.numbers:
        if number.score >= min(found.numbers[0].score, CLEAR_NUMBER) > 4:
            first_on_page.setdefault(found.sheet.page(number.cell), number.text)
    numbers = list({value.replace(" ", ""): value for value in first_on_page.values()}.values())
    if len(numbers) > 1:
        message = (
            f"The pages carry different numbers, such as {numbers[0]!r} and {numbers[1]!r}, but were read as one "
            f"{bill.entity_type}. If they are several, upload each as a file of its own."
        )
        bill.flag("SEVERAL_BILLS", message)


def _payment_method(found: Survey) -> Pick | None:
    """The means named beside a payment or under a label for it, as printed."""
    sheet = found.sheet
    cells = [
        figure.caption.cell
        for figure in found.figures
        if figure.role is Role.PAID and figure.caption and not figure.headed
    ]
    for cell in sheet.cells:
        if sheet.phrase(cell).has("method", "paid"):
            cells += [other for other in (cell, sheet.right(cell), sheet.below(cell)) if other]
    for cell in cells:
        for term in sheet.terms(cell):
            if term.concepts & {"cash", "card", "transfer"}:
                place = cell.place(term.start, term.end)
                return Pick(place.quote, place)
    return None


def _put_parties(bill: Bill, parties: Parties) -> None:
    vendor_cells, customer_cells = (
        party.cells if party else frozenset() for party in (parties.vendor, parties.customer)
    )
    bill.put("customer_name", parties.customer.name if parties.customer else None)
    bill.put("vendor_tax_id", identifiers.vendor_tax_id(bill.sheet, vendor_cells, customer_cells))
    bill.put("iban", identifiers.payee_iban(bill.sheet, customer_cells))


def _company(bill: Bill, vendor: Party | None) -> Iterator[Fact]:
    if vendor is None:
        return
    company = Bill("company", bill.sheet)
    company.put_key("name", vendor.name)
    # A doubtful name must not rename the company that is already known by this tax id.
    if "vendor_tax_id" in bill.fields and vendor.name.certainty >= DOUBTFUL:
        company.put("tax_id", Pick(bill.fields["vendor_tax_id"], bill.evidence["vendor_tax_id"]))
    company.put("address", vendor.address)
    company.put("website", identifiers.website(bill.sheet, key_of(vendor.name.value)))
    yield replace(company.weighed_fact(), anchor=None)
