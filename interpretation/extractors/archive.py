"""Each file of an archive becomes a source of its own. The archive itself is a document."""

import zipfile
from collections.abc import Iterator
from tempfile import TemporaryFile

from interpretation.extractors.base import Attachment, Finding, Notice, Options
from interpretation.extractors.draft import bare_document
from interpretation.readers.zip import ArchiveReading, Member
from interpretation.readers.zipped import member_chunks, open_zip
from tenants.errors import NeotomaError


def extract(reading: ArchiveReading, options: Options) -> Iterator[Finding]:
    with open_zip(reading.file) as archive:
        for number, member in enumerate(reading.members, 1):
            if member.is_link or not member.info.file_size:
                reason = "a link" if member.is_link else "empty"
                yield Notice("ATTACHMENT_SKIPPED", f"{member.path!r} is {reason}.", review=False)
            else:
                yield from _unpacked(archive, member, f"member:{number}")
    yield bare_document(reading.file.file_name, "Archive")


def _unpacked(archive: zipfile.ZipFile, member: Member, key: str) -> Iterator[Attachment | Notice]:
    """The checksum comes last, so a file is unpacked in full before any of it is handed on."""
    with TemporaryFile() as unpacked:
        try:
            unpacked.writelines(member_chunks(archive, member.info))
        except NeotomaError as error:
            yield Notice("ATTACHMENT_SKIPPED", error.detail)
            return
        unpacked.seek(0)
        yield Attachment(key, member.path.rpartition("/")[2] or key, None, lambda: unpacked)
