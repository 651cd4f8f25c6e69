"""Small files in the standard formats, built from parts that a test can vary."""

import io
import zipfile
import zlib

IBAN = "DE00123456780000000001"


def ubl(*, root="Invoice", total="119.00", line_amount="100.00", extra="", totals_extra=""):
    line, quantity = (
        ("InvoiceLine", "InvoicedQuantity") if root == "Invoice" else ("CreditNoteLine", "CreditedQuantity")
    )
    return f"""<{root} xmlns="urn:oasis:names:specification:ubl:schema:xsd:{root}-2" xmlns:a="urn:a" xmlns:b="urn:b">
  <b:ID>A-17</b:ID><b:IssueDate>2024-03-05</b:IssueDate><b:DueDate>2024-04-04</b:DueDate>
  <b:Note>😀 发票</b:Note><b:DocumentCurrencyCode>EUR</b:DocumentCurrencyCode>{extra}
  <a:AccountingSupplierParty><a:Party>
    <b:WebsiteURI>https://moeller.example</b:WebsiteURI><a:PartyName><b:Name>The Nail Shop</b:Name></a:PartyName>
    <a:PostalAddress><b:StreetName>Testweg</b:StreetName><b:BuildingNumber>1</b:BuildingNumber>
      <b:CityName>Musterstadt</b:CityName><b:PostalZone>12345</b:PostalZone></a:PostalAddress>
    <a:PartyTaxScheme><b:CompanyID>1/2/3</b:CompanyID><a:TaxScheme><b:ID>FC</b:ID></a:TaxScheme></a:PartyTaxScheme>
    <a:PartyTaxScheme><b:CompanyID>DE000000001</b:CompanyID><a:TaxScheme><b:ID>VAT</b:ID></a:TaxScheme>
    </a:PartyTaxScheme>
    <a:PartyLegalEntity><b:RegistrationName>Möller &amp; Co</b:RegistrationName></a:PartyLegalEntity>
  </a:Party></a:AccountingSupplierParty>
  <a:AccountingCustomerParty><a:Party><a:PartyName><b:Name>Buyer Ltd</b:Name></a:PartyName></a:Party>
  </a:AccountingCustomerParty>
  <a:PaymentMeans><a:PayeeFinancialAccount><b:ID>{IBAN}</b:ID></a:PayeeFinancialAccount></a:PaymentMeans>
  <a:TaxTotal><b:TaxAmount currencyID="SEK">210.00</b:TaxAmount></a:TaxTotal>
  <a:TaxTotal><b:TaxAmount currencyID="EUR">19.00</b:TaxAmount></a:TaxTotal>
  <a:LegalMonetaryTotal><b:LineExtensionAmount>100.00</b:LineExtensionAmount>
    <b:TaxExclusiveAmount>100.00</b:TaxExclusiveAmount><b:TaxInclusiveAmount>{total}</b:TaxInclusiveAmount>
    <b:PrepaidAmount>19.00</b:PrepaidAmount>{totals_extra}<b:PayableAmount>100.00</b:PayableAmount>
  </a:LegalMonetaryTotal>
  <a:{line}><b:{quantity} unitCode="C62">400</b:{quantity}><b:LineExtensionAmount>{line_amount}</b:LineExtensionAmount>
    <a:Item><b:Name>Nails</b:Name><a:SellersItemIdentification><b:ID>N-1</b:ID></a:SellersItemIdentification>
      <a:ClassifiedTaxCategory><b:Percent>19</b:Percent></a:ClassifiedTaxCategory></a:Item>
    <a:Price><b:PriceAmount>25.00</b:PriceAmount><b:BaseQuantity>100</b:BaseQuantity></a:Price>
  </a:{line}>
</{root}>"""


def cii(*, version=2, number="C-9", type_code="380", extra_lines=""):
    root, document, transaction, scope, summation = {
        1: ("CrossIndustryDocument", "HeaderExchangedDocument", "SpecifiedSupplyChain", "SupplyChain", ""),
        2: ("CrossIndustryInvoice", "ExchangedDocument", "SupplyChain", "Header", "Header"),
    }[version]
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<r:{root} xmlns:r="urn:r" xmlns="urn:ram">
  <r:{document}><ID>{number}</ID><TypeCode>{type_code}</TypeCode>
    <IssueDateTime><DateTimeString format="102">20240305</DateTimeString></IssueDateTime></r:{document}>
  <r:{transaction}TradeTransaction>{cii_line("Advice", "200.00")}{extra_lines}
    <Applicable{scope}TradeAgreement>
      <SellerTradeParty><Name>Société Exemple</Name>
        <SpecifiedTaxRegistration><ID schemeID="FC">1/2/3</ID></SpecifiedTaxRegistration>
        <SpecifiedTaxRegistration><ID schemeID="VA">FR00000000001</ID></SpecifiedTaxRegistration></SellerTradeParty>
      <BuyerTradeParty><Name>Buyer Ltd</Name></BuyerTradeParty>
    </Applicable{scope}TradeAgreement>
    <Applicable{scope}TradeSettlement><InvoiceCurrencyCode>EUR</InvoiceCurrencyCode>
      <SpecifiedTradeSettlement{summation}MonetarySummation>
        <LineTotalAmount>200.00</LineTotalAmount><TaxBasisTotalAmount>200.00</TaxBasisTotalAmount>
        <TaxTotalAmount currencyID="GBP">34.00</TaxTotalAmount><TaxTotalAmount currencyID="EUR">40.00</TaxTotalAmount>
        <GrandTotalAmount>240.00</GrandTotalAmount><DuePayableAmount>240.00</DuePayableAmount>
      </SpecifiedTradeSettlement{summation}MonetarySummation>
    </Applicable{scope}TradeSettlement>
  </r:{transaction}TradeTransaction>
</r:{root}>"""


def cii_line(name, amount, status="DETAIL"):
    return f"""<IncludedSupplyChainTradeLineItem>
      <AssociatedDocumentLineDocument><LineStatusReasonCode>{status}</LineStatusReasonCode>
      </AssociatedDocumentLineDocument><SpecifiedTradeProduct><Name>{name}</Name></SpecifiedTradeProduct>
      <SpecifiedLineTradeDelivery><BilledQuantity unitCode="HUR">2</BilledQuantity></SpecifiedLineTradeDelivery>
      <SpecifiedLineTradeSettlement><SpecifiedTradeSettlementLineMonetarySummation>
        <LineTotalAmount>{amount}</LineTotalAmount>
      </SpecifiedTradeSettlementLineMonetarySummation></SpecifiedLineTradeSettlement>
    </IncludedSupplyChainTradeLineItem>"""


def fatturapa(*documents):
    """Each of `documents` is the rest of one invoice's general data."""
    bodies = "".join(
        f"""<FatturaElettronicaBody><DatiGenerali><DatiGeneraliDocumento>
          <Divisa>EUR</Divisa><Data>2024-03-05</Data><Numero>{number}/PA</Numero>{document}
        </DatiGeneraliDocumento></DatiGenerali><DatiBeniServizi>
          <DettaglioLinee><Descrizione>Corso</Descrizione><PrezzoTotale>150.00</PrezzoTotale></DettaglioLinee>
          <DatiRiepilogo><ImponibileImporto>100.00</ImponibileImporto><Imposta>22.00</Imposta></DatiRiepilogo>
          <DatiRiepilogo><ImponibileImporto>50.00</ImponibileImporto><Imposta>5.00</Imposta></DatiRiepilogo>
        </DatiBeniServizi></FatturaElettronicaBody>"""
        for number, document in enumerate(documents, 1)
    )
    return f"""<p:FatturaElettronica xmlns:p="urn:p"><FatturaElettronicaHeader><CedentePrestatore><DatiAnagrafici>
      <IdFiscaleIVA><IdPaese>IT</IdPaese><IdCodice>00000000001</IdCodice></IdFiscaleIVA>
      <Anagrafica><Nome>Niccolò</Nome><Cognome>Esempio</Cognome></Anagrafica>
    </DatiAnagrafici></CedentePrestatore></FatturaElettronicaHeader>{bodies}</p:FatturaElettronica>"""


def pdf_with(content, *, link, compress=True):
    """A blank page and an embedded file, linked from the catalog's "names", its "associated" files or a "note"."""
    data = zlib.compress(content) if compress else content
    in_catalog = {"names": b"/Names<</EmbeddedFiles<</Names[(data.xml) 4 0 R]>>>>", "associated": b"/AF[4 0 R]"}
    note = b"/Annots[<</Subtype/FileAttachment/Rect[0 0 9 9]/FS 4 0 R>>]" if link == "note" else b""
    objects = [
        b"<</Type/Catalog/Pages 2 0 R%b>>" % in_catalog.get(link, b""),
        b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
        b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]%b>>" % note,
        b"<</Type/Filespec/F(data.xml)/EF<</F 5 0 R>>>>",
        b"<</Length %d%b>>\nstream\n%b\nendstream" % (len(data), b"/Filter/FlateDecode" if compress else b"", data),
    ]
    pdf, table = b"%PDF-1.7\n", b"xref\n0 6\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(pdf)
        pdf += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    return pdf + table + b"trailer<</Size 6/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % len(pdf)


def camt(*entries, message="BkToCstmrStmt", statement="Stmt", balances=()):
    written = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{camt_amount(amount)}</Bal>" for code, amount in balances
    )
    return f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><{message}><{statement}>
      <Acct><Id><IBAN>{IBAN}</IBAN></Id></Acct>{written}{"".join(entries)}</{statement}></{message}></Document>"""


def camt_amount(amount):
    return f'<Amt Ccy="EUR">{amount.lstrip("-")}</Amt><CdtDbtInd>{"DBIT" if "-" in amount else "CRDT"}</CdtDbtInd>'


def camt_entry(amount, *payments, status="BOOK", extra=""):
    details = "".join(f"<TxDtls>{payment}</TxDtls>" for payment in payments)
    return f"""<Ntry>{camt_amount(amount)}<Sts>{status}</Sts><BookgDt><DtTm>2024-03-05T23:30:00-05:00</DtTm></BookgDt>
      <ValDt><Dt>2024-03-06</Dt></ValDt>{extra}<NtryDtls>{details}</NtryDtls></Ntry>"""


def ofx(*entries, statement="STMTRS", charset="1252"):
    written = "".join(f"<STMTTRN>\n{entry}\n</STMTTRN>\n" for entry in entries)
    return (
        f"OFXHEADER:100\nDATA:OFXSGML\nENCODING:USASCII\nCHARSET:{charset}\n\n<OFX>\n<{statement}>\n<CURDEF>USD\n"
        f"<BANKACCTFROM><ACCTID>000123</BANKACCTFROM>\n<BANKTRANLIST>\n{written}</BANKTRANLIST></{statement}>\n</OFX>\n"
    )


def mt940(*lines, opening="C240101EUR100,00", closing="C240131EUR95,80"):
    return "\n".join([":20:START", f":25:{IBAN}EUR", ":28C:1/1", f":60F:{opening}", *lines, f":62F:{closing}", "-", ""])


def component(name, *lines):
    return "\r\n".join([f"BEGIN:{name}", *(line.removesuffix("\r\n") for line in lines), f"END:{name}", ""])


def archive(files, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as written:
        for name, content in files.items():
            # Given a plain name, `zipfile` would write the time of day into the bytes.
            written.writestr(zipfile.ZipInfo(name) if isinstance(name, str) else name, content, compression)
    return buffer.getvalue()


def marked_encrypted(data):
    """The archive with the encryption flag set on its first member."""
    flags = data.index(b"PK\x01\x02") + 8
    return data[:flags] + bytes([data[flags] | 1]) + data[flags + 1 :]
