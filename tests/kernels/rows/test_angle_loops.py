"""The loops that read angles stay within their cells and their buffers."""

import itertools
import random

import numpy as np
import pytest

from soldner.kernels.rows import angles
from soldner.kernels.rows.angles import Texts

KINDS = angles.character_kinds({angles.DEGREE: "°", angles.MINUTE: "′'", angles.NEGATIVE_SIDE: "S"})


def texts(*cells):
    offsets = np.array([0, *itertools.accumulate(map(len, cells))], np.int64)
    return Texts(np.frombuffer(b"".join(cells), np.uint8), offsets)


class Fenced:
    """Bytes, for a loop that runs as Python, which refuse any index outside one cell."""

    def __init__(self, cell):
        self.cell = cell

    def __getitem__(self, at):
        assert 0 <= at < len(self.cell), self.cell
        return self.cell[at]


def cut_cells():
    """Every beginning and end of some angles, even within a character, and random bytes."""
    whole = [" -52° 25′ 07,10'' S ".encode(), b"52:25:07.00", "1😀".encode(), b" .00 "]
    draw = random.Random(0)
    return [
        *(cell[:at] for cell in whole for at in range(len(cell) + 1)),
        *(cell[at:] for cell in whole for at in range(len(cell))),
        *(b"1" + draw.randbytes(draw.randrange(4)) for _ in range(500)),
    ]


def test_no_loop_reads_beyond_a_cell():
    for cell in cut_cells():
        data, offsets, result = Fenced(cell), np.array([0, len(cell)]), np.empty(1)
        angles._read_loop.function(data, offsets, 1, KINDS, result)
        np.testing.assert_array_equal(result, angles.read_angles(texts(cell), KINDS))
        angles._number_loop.function(data, offsets, 1, result)
        np.testing.assert_array_equal(result, angles.read_numbers(texts(cell)))
        joined, ends = np.empty(len(cell) + 2, np.uint8), np.zeros(2, np.int64)
        angles._join_loop.function(data, [0], offsets, 1, 1, joined, ends)
        assert bytes(joined[: ends[1]]) == bytes(angles.join_columns([texts(cell)]).data)


def test_joining_keeps_the_place_of_an_empty_cell():
    joined = angles.join_columns([texts(b" 52.0", b""), texts(b"", b""), texts(b"7.10 ", b"")])
    assert (bytes(joined.data), list(joined.offsets)) == (b"52 ? 7.10? ? ?", [0, 9, 14])


@pytest.mark.parametrize("offsets", [[0, 3], [-1, 2], [0, 9, 2]])
def test_offsets_beyond_the_bytes_are_refused(offsets):
    cells = Texts(np.zeros(2, np.uint8), np.array(offsets, np.int64))
    with pytest.raises(ValueError, match="offsets"):
        angles.read_angles(cells, KINDS)
    with pytest.raises(ValueError, match="offsets"):
        angles.read_numbers(cells)
    with pytest.raises(ValueError, match="offsets"):
        angles.join_columns([cells])


def test_a_short_table_and_columns_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="table"):
        angles.read_angles(texts(b"1"), KINDS[:128])
    with pytest.raises(ValueError, match="same shape"):
        angles.join_columns([texts(b"1"), texts(b"1", b"2")])
