"""FatturaPA, the Italian format, in its ordinary and simplified forms. One header may serve several invoices."""

from decimal import Decimal
from itertools import combinations

from interpretation.extractors.draft import Found, joined
from interpretation.extractors.einvoice.invoice import (
    Check,
    Invoice,
    Values,
    address_at,
    amount_at,
    credit_note,
    lines_check,
    sum_of,
)
from interpretation.extractors.xml_values import code_at, currency_at, date_at, decimal_at, number, text_at
from interpretation.readers.xml import Element

CREDIT_NOTE_TYPES = ("TD04", "TD08")
DOCUMENT = "DatiGenerali/DatiGeneraliDocumento"
SUMMARY = "DatiBeniServizi/DatiRiepilogo"
PAYMENT = "DatiPagamento/DettaglioPagamento"


def read_invoice(body: Element) -> Invoice:
    header = (body.parent or body).find("FatturaElettronicaHeader") or body
    subtotal = _sum_at(body, f"{SUMMARY}/ImponibileImporto")
    tax = _sum_at(body, f"{SUMMARY}/Imposta") or _sum_at(body, "DatiBeniServizi/DatiIVA/Imposta")
    # The total is optional. The simplified form has neither it nor a summary, only gross lines.
    computed_total = sum_of([subtotal, tax]) if subtotal else _sum_at(body, "DatiBeniServizi/Importo")
    fields: Values = {
        "invoice_number": text_at(body, f"{DOCUMENT}/Numero"),
        "issue_date": date_at(body, f"{DOCUMENT}/Data"),
        "due_date": date_at(body, f"{PAYMENT}/DataScadenzaPagamento"),
        "currency": currency_at(body, f"{DOCUMENT}/Divisa"),
        "subtotal": subtotal,
        "tax": tax,
        "total": decimal_at(body, f"{DOCUMENT}/ImportoTotaleDocumento") or computed_total,
        "amount_due": _sum_at(body, f"{PAYMENT}/ImportoPagamento"),
        "customer_name": _name(header.find("CessionarioCommittente")),
        "iban": code_at(body, f"{PAYMENT}/IBAN"),
    }
    lines = [
        _line(line) for line in body.find_all("DatiBeniServizi/DettaglioLinee") or body.find_all("DatiBeniServizi")
    ]
    pension = _amount(body, f"{DOCUMENT}/DatiCassaPrevidenziale/ImportoContributoCassa")
    checks = [
        lines_check(lines, number(subtotal), [pension + _amount(body, f"{SUMMARY}/Arrotondamento"), pension]),
        Check("total", "subtotal and tax", number(fields["total"]), _accepted_totals(body, number(computed_total))),
    ]
    document_type = credit_note(text_at(body, f"{DOCUMENT}/TipoDocumento"), CREDIT_NOTE_TYPES)
    return Invoice(fields, _vendor(header.find("CedentePrestatore") or header), lines, checks, document_type)


def _accepted_totals(body: Element, gross: Decimal | None) -> list[Decimal]:
    """The format leaves open whether the total counts stamp duty, withheld taxes, discounts and rounding."""
    if gross is None:
        return []
    paid_to_the_state = [tax for tax in body.find_all(SUMMARY) if tax.find_text("EsigibilitaIVA") == "S"]
    adjustments = [
        _amount(body, f"{DOCUMENT}/DatiBollo/ImportoBollo"),
        _amount(body, f"{DOCUMENT}/Arrotondamento"),
        -_amount(body, f"{DOCUMENT}/DatiRitenuta/ImportoRitenuta"),
        -sum(amount_at(tax, "Imposta") for tax in paid_to_the_state),
        sum(_discount(change, gross) for change in body.find_all(f"{DOCUMENT}/ScontoMaggiorazione")),
    ]
    return [gross + sum(chosen) for size in range(len(adjustments) + 1) for chosen in combinations(adjustments, size)]


def _discount(change: Element, gross: Decimal) -> Decimal:
    size = abs(amount_at(change, "Importo")) or gross * amount_at(change, "Percentuale") / 100
    return -size if change.find_text("Tipo") == "SC" else size


def _sum_at(body: Element, path: str) -> Found | None:
    return sum_of(decimal_at(element) for element in body.find_all(path))


def _amount(body: Element, path: str) -> Decimal:
    return number(_sum_at(body, path)) or Decimal(0)


def _name(party: Element | None) -> Found | None:
    if party is None:
        return None
    names = party.find("DatiAnagrafici/Anagrafica", "AltriDatiIdentificativi") or party
    return text_at(names, "Denominazione") or joined(
        (text_at(names, "Nome"), text_at(names, "Cognome")), " ", names.source
    )


def _vendor(party: Element) -> Values:
    vat = party.find("DatiAnagrafici/IdFiscaleIVA", "IdFiscaleIVA")
    return {
        "name": _name(party),
        "tax_id": joined((text_at(vat, "IdPaese"), text_at(vat, "IdCodice")), "", party.source),
        "address": address_at(party.find("Sede"), "Indirizzo NumeroCivico", "CAP Comune Provincia", "Nazione"),
    }


def _line(line: Element) -> Values:
    return {
        "description": text_at(line, "Descrizione"),
        "code": text_at(line, "CodiceArticolo/CodiceValore"),
        "quantity": decimal_at(line, "Quantita"),
        "unit": text_at(line, "UnitaMisura"),
        "unit_price": decimal_at(line, "PrezzoUnitario"),
        "tax_rate": decimal_at(line, "AliquotaIVA", "DatiIVA/Aliquota"),
        "amount": decimal_at(line, "PrezzoTotale", "Importo"),
    }
