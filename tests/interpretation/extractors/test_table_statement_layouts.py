"""One statement as banks in many countries export it."""

import pytest

from tests.support.extraction import extract
from tests.support.tables import entries, types

ENTRIES = [("2024-03-01", "2500.00"), ("2024-03-04", "-4.20"), ("2024-03-15", "-1200.50")]

LAYOUTS = {
    "plain": """\
date,description,amount
2024-03-01,Salary,2500
2024-03-04,Coffee,-4.2
2024-03-15,Rent,-1200.50
""",
    "debit and credit columns": """\
Date,Details,Paid out,Paid in,Balance
01 Mar 2024,Balance brought forward,,,"1,000.00"
01 Mar 2024,Salary,,"£2,500.00","3,500.00"
04 Mar 2024,Coffee,£4.20,,"3,495.80"
15 Mar 2024,Rent,"£1,200.50",-,"2,295.30"
""",
    "signed debit column and a closing balance": """\
Buchungstag;Wert;Verwendungszweck;Betrag;Soll;Haben;Währung
01.03.24;01.03.24;Lohn;;;2.500,00;EUR
04.03.24;04.03.24;Kaffee;;-4,20;;EUR
15.03.24;15.03.24;Miete;;-1.200,50;;EUR
Kontostand;31.03.2024;;;2.295,30;EUR
""",
    "trailing minus and a total": """\
Fecha;Concepto;Importe
01/03/2024;Nómina;2.500,00
04/03/2024;Café;4,20-
15/03/2024;Alquiler;1.200,50-
;Total;1.295,30
""",
    "brackets, month first, a separator after each row": """\
Details,Posting Date,Description,Amount,Check #
CREDIT,3/1/2024,Salary,"$2,500.00",,
DEBIT,3/4/2024,Coffee,($4.20),,
CHECK,3/15/2024,Rent,"($1,200.50)",101,
""",
    "direction words and compact dates": """\
"Datum","Naam / Omschrijving","Af Bij","Bedrag (EUR)","Mededelingen"
"20240301","Werkgever","Bij","2500,00","Salaris"
"20240304","Bakker","Af","4,20",""
"20240315","Verhuurder","Af","1200,50","Huur"
""",
    "direction letters under no name": """\
Buchungstag;Vorgang/Verwendungszweck;Umsatz;" "
01.03.2024;"Lohn
März";2.500,00;H
04.03.2024;Kaffee;4,20;S
15.03.2024;Miete;1.200,50;S

01.03.2024;Anfangssaldo;1.000,00;H
31.03.2024;Endsaldo;2.295,30;H
""",
    "D for deposit": """\
Date,Narrative,Amount,Type
2024-03-01,Salary,2500.00,D
2024-03-04,Coffee,4.20,W
2024-03-15,Rent,1200.50,W
""",
    "CR and DR after the amount": """\
Txn Date,Particulars,Amount (INR)
01-Mar-24,Salary,"2,500.00 Cr"
04-Mar-24,Coffee,4.20 Dr
15-Mar-24,Rent,"1,200.50 Dr"
""",
    "only credits marked": """\
Date,Description,Amount,
01/03/2024,Refund,2500.00,CR
04/03/2024,Coffee,4.20,
15/03/2024,Rent,1200.50,
""",
    "amounts under a heading for both directions": """\
Date,Merchant,Debit/Credit
01/03/2024,Employer,+£2500.00
04/03/2024,Bakery,-£4.20
15/03/2024,Landlord,-£1200.50
""",
    "a summary above": """\
Description,,Summary Amt.
Beginning balance as of 03/01/2024,,"1,000.00"
Total credits,,"2,500.00"
Total debits,,"-1,204.70"

Date,Description,Amount,Running Bal.
03/01/2024,Beginning balance as of 03/01/2024,,"1,000.00"
03/01/2024,Salary,"2,500.00","3,500.00"
03/04/2024,Coffee,-4.20,"3,495.80"
03/15/2024,Rent,"-1,200.50","2,295.30"
""",
    "rules and a summary below": """\
Date,Narration,Value Dt,Withdrawal Amt.,Deposit Amt.,Closing Balance
********,********,********,********,********,********
01/03/24,Salary,01/03/24,0.00,2500.00,33500.00
04/03/24,Coffee,04/03/24,4.20,0.00,33495.80
15/03/24,Rent,15/03/24,1200.50,0.00,32295.30
********,********,********,********,********,********
Opening Balance,,,Debits,Credits,Closing Bal
31000.00,,,1204.70,2500.00,32295.30
End of statement
""",
    "pending entries": """\
Type,Started Date,Completed Date,Description,Amount,Fee,Currency,State
TOPUP,2024-02-29 23:10:00,2024-03-01 08:00:00,Salary,2500.00,0.00,EUR,COMPLETED
CARD,2024-03-03 09:00:00,2024-03-04 10:00:00,Coffee,-4.20,0.00,EUR,COMPLETED
TRANSFER,2024-03-15 09:00:00,2024-03-15 09:00:01,Rent,-1200.50,0.00,EUR,COMPLETED
CARD,2024-03-16 09:00:00,,Hotel,-80.00,0.00,EUR,PENDING
""",
    "a foreign amount first": """\
Date,Description,Amount (foreign currency),Original Currency,Amount
2024-03-01,Salary,2700.00,USD,2500.00
2024-03-04,Coffee,-3.60,GBP,-4.20
2024-03-15,Rent,-1300.00,USD,-1200.50
""",
    "a broker": """\
Date,Action,Symbol,Description,Quantity,Price,Amount
03/01/2024 as of 02/29/2024,Sell,EXMP,Example Fund,10,$250.00,$2500.00
03/04/2024,Fee,,Custody,,,-$4.20
03/15/2024,Buy,EXMP,Example Fund,5,$240.10,-$1200.50
""",
    "serial days and exponents": """\
Date,Memo,Amount
45352,Salary,2.5E+03
45355,Coffee,-4.2E+00
45366,Rent,-1.2005E+03
""",
    "French": """\
Date opération;Libellé;Débit euros;Crédit euros
1 mars 2024;Salaire;;2 500,00
4 mars 2024;Café;4,20;
15 mars 2024;Loyer;1\u202f200,50;
""",
    "Italian": """\
Data contabile;Valuta;Descrizione;Addebiti;Accrediti
01/03/2024;01/03/2024;Stipendio;;2.500,00
04/03/2024;04/03/2024;Caffè;-4,20;
15/03/2024;15/03/2024;Affitto;-1.200,50;
""",
    "Portuguese": """\
Data,Valor,Histórico
01/03/2024,2500.00,Salário
04/03/2024,-4.20,Café
15/03/2024,-1200.50,Aluguel
""",
    "Swedish": """\
Bokföringsdag;Belopp;Rubrik
2024/03/01;2 500,00;Lön
2024/03/04;−4,20;Kaffe
2024/03/15;−1 200,50;Hyra
Reserverat;-80,00;Hotell
""",
    "Norwegian": """\
Dato;Forklaring;Ut fra konto;Inn på konto
01.03.2024;Lønn;;2500
04.03.2024;Kaffe;4,2;
15.03.2024;Leie;1200,5;
""",
    "Finnish": """\
Kirjauspäivä\tMäärä EUROA\tSaaja/Maksaja
1.3.2024\t+2500,00\tFirma
4.3.2024\t-4,20\tKahvila
15.3.2024\t-1200,50\tVuokra
""",
    "Polish": """\
#Data operacji;#Opis operacji;#Kwota;
2024-03-01;Pensja;2 500,00 PLN;
2024-03-04;Kawa;-4,20 PLN;
2024-03-15;Czynsz;-1 200,50 PLN;
""",
    "Czech": """\
Datum zaúčtování;Částka;Měna;Popis
1. 3. 2024;2500,00;CZK;Mzda
4. 3. 2024;-4,20;CZK;Káva
15. 3. 2024;-1200,50;CZK;Nájem
""",
    "Russian": """\
Дата операции;Описание;Приход;Расход
01.03.2024 09:00;Зарплата;2500,00;0
04.03.2024 10:30;Кофе;0;4,20
15.03.2024 11:00;Аренда;0;1200,50
""",
    "Turkish": """\
İŞLEM TARİHİ;AÇIKLAMA;TUTAR;B/A
01.03.2024;Maaş;2.500,00;A
04.03.2024;Kahve;4,20;B
15.03.2024;Kira;1.200,50;B
""",
    "Chinese": """\
交易时间,交易对方,收/支,金额(元)
2024-03-01 09:00:00,公司,收入,¥2500.00
2024-03-04 10:00:00,咖啡,支出,¥4.20
2024-03-15 11:00:00,房东,支出,¥1200.50
""",
    "Japanese": """\
日付,摘要,お支払金額,お預り金額
2024年3月1日,給与,,2500.00
2024年3月4日,珈琲,4.20,
2024年3月15日,家賃,1200.50,
""",
    "Korean": """\
거래일자,적요,출금액,입금액
2024.03.01,급여,0,2500
2024.03.04,커피,4.20,0
2024.03.15,월세,1200.50,0
""",
    "no header": """\
"03/01/2024","2500.00","*","","Salary"
"03/04/2024","-4.20","*","","Coffee"
"03/15/2024","-1200.50","*","101","Rent"
""",
    "no header, debit and credit": """\
01/03/2024,Salary,,2500.00,3500.00
04/03/2024,Coffee,4.20,,3495.80
15/03/2024,Rent,1200.50,,2295.30
""",
    "no header, balances first": """\
123456789\tEUR\t20240301\t1000,00\t3500,00\t2500,00\tSalaris
123456789\tEUR\t20240304\t3500,00\t3495,80\t-4,20\tKoffie
123456789\tEUR\t20240315\t3495,80\t2295,30\t-1200,50\tHuur
""",
    "unknown language": """\
Siku,Maelezo,Kiasi,Salio
2024-03-01,Mshahara,2500.00,3500.00
2024-03-04,Kahawa,-4.20,3495.80
2024-03-15,Kodi,-1200.50,2295.30
""",
}


@pytest.mark.parametrize("file_name", ["upload.csv", "upload.txt"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_entries_unflagged(layout, file_name):
    result = extract(LAYOUTS[layout], file_name)
    assert entries(result) == ENTRIES
    assert types(result) == {"transaction"}
    assert [notice.message for notice in result.notices if notice.review] == []
