"""The Cross Industry Invoice: Factur-X, ZUGFeRD 2 and XRechnung, and ZUGFeRD 1 with its older element names."""

from interpretation.extractors.draft import Found
from interpretation.extractors.einvoice.invoice import (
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

# Such lines head or explain other lines. Counting them would count those twice.
UNBILLED_LINES = ("GROUP", "INFORMATION")


def read_invoice(root: Element) -> Invoice:
    document = root.find("ExchangedDocument", "HeaderExchangedDocument")
    agreement = root.find("*/ApplicableHeaderTradeAgreement", "*/ApplicableSupplyChainTradeAgreement") or root
    settlement = root.find("*/ApplicableHeaderTradeSettlement", "*/ApplicableSupplyChainTradeSettlement") or root
    totals = settlement.find(
        "SpecifiedTradeSettlementHeaderMonetarySummation", "SpecifiedTradeSettlementMonetarySummation"
    )
    currency = currency_at(settlement, "InvoiceCurrencyCode") or currency_at(totals, "*/@currencyID")
    due_date = "SpecifiedTradePaymentTerms/DueDateDateTime"
    fields: Values = {
        "invoice_number": text_at(document, "ID"),
        "issue_date": date_at(document, "IssueDateTime/*", "IssueDateTime"),
        "due_date": date_at(settlement, f"{due_date}/*", due_date),
        "currency": currency,
        "subtotal": _in_currency(totals, "TaxBasisTotalAmount", currency),
        "tax": _in_currency(totals, "TaxTotalAmount", currency)
        or sum_of(decimal_at(tax) for tax in settlement.find_all("ApplicableTradeTax/CalculatedAmount")),
        "total": _in_currency(totals, "GrandTotalAmount", currency),
        "amount_due": _in_currency(totals, "DuePayableAmount", currency),
        "customer_name": text_at(agreement, "BuyerTradeParty/Name"),
        "iban": code_at(settlement, "SpecifiedTradeSettlementPaymentMeans/PayeePartyCreditorFinancialAccount/IBANID"),
    }
    lines = [
        _line(line)
        for line in root.find_all("*/IncludedSupplyChainTradeLineItem")
        if line.find_text("AssociatedDocumentLineDocument/LineStatusReasonCode") not in UNBILLED_LINES
    ]
    prepaid, rounding = amount_at(totals, "TotalPrepaidAmount"), amount_at(totals, "RoundingAmount")
    return Invoice(
        fields,
        _vendor(agreement.find("SellerTradeParty")),
        lines,
        [
            lines_check(lines, number(decimal_at(totals, "LineTotalAmount"))),
            *totals_checks(fields, prepaid=prepaid, rounding=rounding),
        ],
        credit_note(text_at(document, "TypeCode")),
    )


def _in_currency(totals: Element | None, name: str, currency: Found | None) -> Found | None:
    """An amount may be repeated in the currency of the vendor's books."""
    code = currency.value if currency else None
    amounts = totals.find_all(name) if totals else []
    own = (amount for amount in amounts if amount.attributes.get("currencyID", code) == code)
    return decimal_at(next(own, None))


def _vendor(party: Element | None) -> Values:
    registrations = party.find_all("SpecifiedTaxRegistration/ID") if party else []
    registrations.sort(key=lambda registration: registration.attributes.get("schemeID") not in ("VA", "VAT"))
    return {
        "name": text_at(party, "Name", "SpecifiedLegalOrganization/TradingBusinessName"),
        "tax_id": next(filter(None, map(text_at, registrations)), None),
        "address": address_at(
            party.find("PostalTradeAddress") if party else None,
            "LineOne",
            "LineTwo",
            "LineThree",
            "PostcodeCode CityName",
            "CountrySubDivisionName",
            "CountryID",
        ),
    }


def _line(line: Element) -> Values:
    quantity = line.find("*/BilledQuantity")
    price = line.find("*/NetPriceProductTradePrice", "*/GrossPriceProductTradePrice")
    return {
        "description": text_at(line, "SpecifiedTradeProduct/Name", "SpecifiedTradeProduct/Description"),
        "code": text_at(line, "SpecifiedTradeProduct/SellerAssignedID"),
        "quantity": decimal_at(quantity),
        "unit": text_at(quantity, "@unitCode"),
        "unit_price": unit_price(decimal_at(price, "ChargeAmount"), decimal_at(price, "BasisQuantity")),
        "tax_rate": decimal_at(
            line, "*/ApplicableTradeTax/RateApplicablePercent", "*/ApplicableTradeTax/ApplicablePercent"
        ),
        "amount": decimal_at(line, "*/*/LineTotalAmount"),
    }
