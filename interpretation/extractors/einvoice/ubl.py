"""UBL invoices and credit notes, which include Peppol BIS and one of the two syntaxes of XRechnung."""

from interpretation.extractors.draft import Found, joined
from interpretation.extractors.einvoice.invoice import (
    CREDIT_NOTE,
    Invoice,
    Values,
    address_at,
    amount_at,
    credit_note,
    lines_check,
    sum_of,
    totals_checks,
    unit_price,
)
from interpretation.extractors.xml_values import code_at, currency_at, date_at, decimal_at, number, text_at
from interpretation.readers.xml import Element


def read_invoice(root: Element) -> Invoice:
    totals = root.find("LegalMonetaryTotal", "RequestedMonetaryTotal", "LegalTotal")
    currency = currency_at(root, "DocumentCurrencyCode", "InvoiceCurrencyCode") or currency_at(totals, "*/@currencyID")
    tax = _tax(root, currency)
    prepaid = amount_at(totals, "PrepaidAmount")
    adjustment = amount_at(totals, "ChargeTotalAmount") - amount_at(totals, "AllowanceTotalAmount")
    line_total = decimal_at(totals, "LineExtensionAmount", "LineExtensionTotalAmount")
    subtotal = decimal_at(totals, "TaxExclusiveAmount", "TaxExclusiveTotalAmount")
    # OIOUBL, the Danish profile, puts the tax itself in TaxExclusiveAmount.
    if subtotal is None or root.find_text("CustomizationID").startswith("OIOUBL-2"):
        subtotal = sum_of([line_total, Found(f"{adjustment:f}")]) if line_total and adjustment else line_total
    due = decimal_at(totals, "PayableAmount")
    total = decimal_at(totals, "TaxInclusiveAmount", "TaxInclusiveTotalAmount")
    fields: Values = {
        "invoice_number": text_at(root, "ID"),
        "issue_date": date_at(root, "IssueDate"),
        "due_date": date_at(
            root, "DueDate", "PaymentMeans/PaymentDueDate", "PaymentTerms/PaymentDueDate", "PaymentMeans/DuePaymentDate"
        ),
        "currency": currency,
        "subtotal": subtotal,
        "tax": tax,
        "total": total or (sum_of([due, decimal_at(totals, "PrepaidAmount")]) if prepaid and due else due),
        "amount_due": due,
        "customer_name": _name(root.find("AccountingCustomerParty/Party", "BuyerParty/Party")),
        "iban": code_at(root, "PaymentMeans/PayeeFinancialAccount/ID"),
    }
    lines = [
        _line(child) for child in root.children if child.name in ("InvoiceLine", "CreditNoteLine", "DebitNoteLine")
    ]
    return Invoice(
        fields,
        _vendor(root.find("AccountingSupplierParty/Party", "SellerParty/Party")),
        lines,
        [
            lines_check(lines, number(line_total)),
            *totals_checks(fields, prepaid=prepaid, rounding=amount_at(totals, "PayableRoundingAmount")),
        ],
        credit_note(text_at(root, "InvoiceTypeCode", "CreditNoteTypeCode"))
        or (Found(CREDIT_NOTE) if root.name.endswith("CreditNote") else None),
    )


def _tax(root: Element, currency: Found | None) -> Found | None:
    """A second TaxTotal may repeat the tax in the currency of the vendor's books."""
    code = currency.value if currency else None
    amounts = root.find_all("TaxTotal/TaxAmount") or root.find_all("TaxTotal/TotalTaxAmount")
    own = {amount.text: amount for amount in amounts if amount.attributes.get("currencyID", code) == code}
    return sum_of(decimal_at(amount) for amount in own.values())


def _name(party: Element | None) -> Found | None:
    """The legal name comes before the trading name."""
    if party is None:
        return None
    name = text_at(party, "PartyLegalEntity/RegistrationName", "PartyName/Name", "PartyTaxScheme/RegistrationName")
    return name or joined((text_at(party, f"Person/{part}") for part in ("FirstName", "FamilyName")), " ", party.source)


def _vendor(party: Element | None) -> Values:
    schemes = party.find_all("PartyTaxScheme") if party else []
    schemes.sort(key=lambda scheme: scheme.find_text("TaxScheme/ID").upper() != "VAT")
    return {
        "name": _name(party),
        "tax_id": next(filter(None, (text_at(scheme, "CompanyID") for scheme in schemes)), None),
        "website": text_at(party, "WebsiteURI"),
        "address": address_at(
            party.find("PostalAddress", "Address") if party else None,
            "StreetName BuildingNumber",
            "AdditionalStreetName",
            "AddressLine/Line",
            "PostalZone CityName",
            "CountrySubentity",
            "Country/IdentificationCode",
        ),
    }


def _line(line: Element) -> Values:
    quantity = line.find("InvoicedQuantity", "CreditedQuantity", "DebitedQuantity")
    return {
        "description": text_at(line, "Item/Name", "Item/Description", "Note"),
        "code": text_at(line, "Item/SellersItemIdentification/ID"),
        "quantity": decimal_at(quantity),
        "unit": text_at(quantity, "@unitCode", "@quantityUnitCode"),
        "unit_price": unit_price(
            decimal_at(line, "Price/PriceAmount", "Item/BasePrice/PriceAmount"), decimal_at(line, "Price/BaseQuantity")
        ),
        "tax_rate": decimal_at(
            line,
            "Item/ClassifiedTaxCategory/Percent",
            "TaxTotal/TaxSubtotal/TaxCategory/Percent",
            "TaxTotal/TaxSubtotal/Percent",
        ),
        "amount": decimal_at(line, "LineExtensionAmount"),
    }
