"""Outlook MSG: one message as MAPI properties in a compound file."""

import struct

from interpretation.readers.base import COMPOUND_FILE, InputFile, NotThisFormat
from interpretation.readers.limits import check_unpacked_size
from interpretation.readers.mail.message import MailReading
from tenants.errors import Code, NeotomaError

PROPERTY_STREAM = "__substg1.0_".encode("utf-16-le")
# What the compound file library raises for bad data.
DAMAGE = (OSError, ValueError, IndexError, OverflowError, RecursionError, struct.error)


def accepts(file: InputFile) -> bool:
    return file.head.startswith(COMPOUND_FILE)


def read(file: InputFile) -> MailReading:
    from olefile import OleFileIO

    from interpretation.readers.msg.outlook import read_message
    from interpretation.readers.msg.properties import FIXED_STREAM, TOP_LEVEL_HEADER, Properties

    try:
        with file.path.open("rb") as stream, OleFileIO(stream) as ole:
            if not ole.exists(FIXED_STREAM):
                raise NotThisFormat
            check_unpacked_size(sum(map(ole.get_size, ole.listdir())), file.limits)
            message = read_message(Properties(ole, (), TOP_LEVEL_HEADER, None), file.limits)
    except DAMAGE as error:
        if PROPERTY_STREAM not in file.head and not file.file_name.lower().endswith(".msg"):
            raise NotThisFormat from None
        raise NeotomaError(Code.DAMAGED_FILE, f"The Outlook message is damaged ({error}). Save it again.") from error
    return MailReading(file, lambda: iter([message]))
