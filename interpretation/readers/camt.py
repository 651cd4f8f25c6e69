"""ISO 20022 account reports, statements and notifications: CAMT.052, 053 and 054 in every version."""

import re
from collections.abc import Iterator

from interpretation.readers import xml
from interpretation.readers.base import InputFile
from interpretation.readers.whole_text import TextReading

MESSAGE_TAG = re.compile(r"<(?:[\w.-]+:)?BkToCstmr(?:Stmt|AcctRpt|DbtCdtNtfctn)")
ENTRY = "Ntry"
STATEMENTS = ("Stmt", "Rpt", "Ntfctn")


class CamtReading(TextReading):
    def elements(self) -> Iterator[xml.Element]:
        """Each entry of a statement, and then the statement without them."""
        for element in xml.stream(self.source, self.file.limits, (ENTRY, *STATEMENTS)):
            if element.parent:
                yield element


def accepts(file: InputFile) -> bool:
    head = xml.peek(file.head)
    return xml.root_name(head) not in (None, "html") and bool(MESSAGE_TAG.search(head))


def read(file: InputFile) -> CamtReading:
    return CamtReading(file, *xml.decode_document(file.path.read_bytes(), file.locale))
