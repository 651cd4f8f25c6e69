import pytest

from neotoma.embedded import postgres

GIB = 1024**3


@pytest.mark.parametrize(("memory", "mebibytes"), [(GIB // 2, 128), (4 * GIB, 512), (64 * GIB, 1024)])
def test_the_buffers_take_an_eighth_of_the_memory_within_bounds(memory, mebibytes):
    assert postgres.buffer_mebibytes(memory) == mebibytes
