import csv
import io
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from soldner.kernels.rows.cells import split_records


def rows_of(records):
    cells = [bytes(records.text[a:b]).decode() for a, b in itertools.pairwise(records.offsets)]
    return [cells[a:b] for a, b in itertools.pairwise(records.firsts)]


def split(text, delimiter=",", **rules):
    return rows_of(split_records(text.encode(), delimiter, is_last=True, longest=1000, **rules))


@given(
    st.lists(st.lists(st.text('aö1,;" \n\r', max_size=6), min_size=2, max_size=4), max_size=5),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(0, 60),
)
def test_reads_what_the_csv_module_writes_wherever_the_data_is_cut(rows, line_end, cut):
    rows = [["x", *row] for row in rows]
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end, quoting=csv.QUOTE_ALL).writerows(rows)
    data = text.getvalue().encode()
    first = split_records(data[:cut], ",", is_last=False, longest=1000)
    rest = split_records(data[first.bytes_read :], ",", is_last=True, longest=1000)
    assert rows_of(first) + rows_of(rest) == rows


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,52°25'07\",x\n", [["1", "52°25'07\"", "x"]]),
        ('1,"Alte" Kirche,x\n', [["1", '"Alte" Kirche', "x"]]),
        ('1,"open,x\n2,b,y\n', [["1", '"open', "x"], ["2", "b", "y"]]),
        ('1,",x\n2,",y\n', [["1", '"', "x"], ["2", '"', "y"]]),
        ('1,"two\nlines",x\n', [["1", "two\nlines", "x"]]),
        ('1, "a,b" ,x', [["1", "a,b", "x"]]),
        ("\n  \n,,\n1,,\n", [["1", "", ""]]),
    ],
)
def test_a_stray_quote_is_text_and_swallows_no_row(text, expected):
    assert split(text, width=3) == expected


def test_runs_of_blanks_separate_cells():
    assert split('  1 \t"Alter Turm"  2,5 \n', " ") == [["1", "Alter Turm", "2,5"]]


def test_lines_count_blank_lines_and_breaks_within_quotes():
    records = split_records(b'a\r\n\r\n"b\r\nc"\rd\n', ",", is_last=True, longest=1000)
    assert records.lines.tolist() == [0, 2, 4]
