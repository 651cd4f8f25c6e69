import struct

import pytest

from interpretation.readers import zipped
from interpretation.readers.base import InputFile
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.standards import archive, marked_encrypted

WHOLE = archive({"part": b"0" * 1000})


def understated(data):
    size = data.index(b"PK\x01\x02") + 24
    return data[:size] + struct.pack("<I", 10) + data[size + 4 :]


def stored(tmp_path, data, limit=1000):
    (tmp_path / "file").write_bytes(data)
    return InputFile(tmp_path / "file", limits=Limits(unpacked_bytes=limit))


def test_a_member_within_the_limit_is_read(tmp_path):
    with zipped.open_zip(stored(tmp_path, WHOLE)) as container:
        assert b"".join(zipped.member_chunks(container, container.getinfo("part"))) == b"0" * 1000


@pytest.mark.parametrize(
    ("data", "limit", "code"),
    [
        (WHOLE, 999, Code.LIMIT_EXCEEDED),
        (understated(WHOLE), 999, Code.DAMAGED_FILE),
        (WHOLE[:-30], 1000, Code.DAMAGED_FILE),
        (marked_encrypted(WHOLE), 1000, Code.PASSWORD_REQUIRED),
    ],
    ids=["too large", "larger than declared", "cut short", "encrypted"],
)
def test_a_container_that_cannot_be_unpacked_names_the_cause(tmp_path, data, limit, code):
    with pytest.raises(NeotomaError) as raised:
        zipped.check_zip(stored(tmp_path, data, limit))
    assert raised.value.code == code


def test_listing_names_never_raises(tmp_path):
    assert zipped.member_names(stored(tmp_path, WHOLE)) == {"part"}
    assert zipped.member_names(stored(tmp_path, WHOLE[:-30])) == set()
