import gzip
import tracemalloc

import numpy as np
import pytest

from pydualavg import DualAvgWarning, FormatError
from tests.io.test_matrices import A, dense


@pytest.mark.parametrize(
    "content",
    [
        # Separators, marks and signs
        "3,-1.5\n-2,4",
        "3;-1,5;\r\n-2;4;\r\n;;\r\n",
        "3\t-1,5\n-2\t4\n",
        "3\t-1.500\n-2\t4\n",
        "3;-1,500\n-2;4\n",
        "3;-1.500\n-2;4.0\n",
        '3,"-1,5"\n-2,4\n',
        '"3", "-1.5"\n"-2" , "4"\n',
        "3,\t-1.5\n-2,\t4\n",
        "\t3,-1.5\n\t-2,4\n",
        "u\t\t3\t-1.5\ndownward\t-2\t4\n",
        "3,–1.5\n\u200b—2,\xa04\n",
        "３,－１．５\n-2,4\n",
        "# remark\n" * 500 + "3;-1,5\n-2;4\n",
        "6/2,-3/2\n-2,0.04D+02\n",
        ",,,\n,3,-1.5,\n,-2,4,\n",
        "3\t-1.5\n-2\t4\n".encode("utf-16"),
        gzip.compress(b"3,-1.5\n-2,4\n", mtime=0),
        # Comments and titles
        "# payoffs\n  3   -1.5\n\n −2 4e0\n",
        '# a, "b\n3,-1.5\n#7,8\n#-1.5,2\n# c,d\n#old\n#note,\n#a,b,c\n-2,4\n',
        "Round 2, final;;\n;a;b\nu;3;-1,5\nd;-2;4\n",
        "My game\n3,-1.5\n-2,4\n",
        "Round;2\nu,3,-1.5\nd,-2,4\n",
        "sep=;\n3;-1,5\n-2;4\n",
        '"Two\nlines"\n3,-1.5\n-2,4\n',
        "The big game of chance\nMy game\na b\n3 -1.5\n-2 4\n",
        "My game\n3 -1.5\n-2 4\n",
        ",Player 2,\n,a,b\nu,3,-1.5\nd,-2,4\n",
        # Labels
        ",0,1\n0,3,-1.5\n1,-2,4\n",
        ",,a,b\n,u,3,-1.5\n,d,-2,4\n",
        '"a" "b"\n"u" 3 -1.5\n"d" -2 4\n',
        '"a","b"\n"1",3,-1.5\n"2",-2,4\n',
        "us/them,a,b\nu,3,-1.5\nd,-2,4\n",
        "us/them,1,2\nu,3,-1.5\nd,-2,4\n",
        "buy/sell,3,-1.5\nhold,-2,4\n",
        "u,3,-1.5\nd,-2,4\n",
        "NA,3,-1.5\nEU,-2,4\n",
        "1d4,2d6\n3,-1.5\n-2,4\n",
        "0-9,10+\n3,-1.5\n-2,4\n",
        "#1 seed,3,-1.5\n#2 seed,-2,4\n",
        "#a,b\n3,-1.5\n-2,4\n",
        "#,a,b\n1,3,-1.5\n2,-2,4\n",
        "Crop,2023,2024\nwheat,3,-1.5\ncorn,-2,4\n",
        "Year,a,b\n2023,3,-1.5\n2024,-2,4\n",
        "Strategy,1,2\nu,3,-1.5\nd,-2,4\n",
        "Strategy,a,b\n0,3,-1.5\n1,-2,4\n",
        "Strategy,1,2\n1,3,-1.5\n2,-2,4\n",
        "A\\B,0,more\n1,3,-1.5\nall in,-2,4\n",
        "Bid,10,20\n10,3,-1.5\n20,-2,4\n",
    ],
    ids=lambda content: repr(content[:40]),
)
def test_every_spelling_gives_the_same_matrix(matrix, content):
    assert dense(matrix(content)) == A


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1\n#note\n2\n", [[1], [2]]),
        ("u,1\nd,2\n", [[1], [2]]),
        (",a\n0,5\n1,6\n", [[5], [6]]),
        ("u,1,2,3\n", [[1, 2, 3]]),
        ("Min,100,200\nMax,101,200\n", [[100, 200], [101, 200]]),
        ("Low,2,1\nMid,4,3\nMax,3,2\n", [[2, 1], [4, 3], [3, 2]]),
        ("Round 2\nplan 1\t3\n", [[3]]),
        ("Firm\t10 units\tdown\nplan 1\t-3\t9\n", [[-3, 9]]),
        ("8,5;\n-1,25;\n", [[8.5], [-1.25]]),
        ("My game\n5 5 8\n-2 -3 5\n", [[5, 5, 8], [-2, -3, 5]]),
        ("0,1,2\n1,5,6\n2,7,8\n", [[0, 1, 2], [1, 5, 6], [2, 7, 8]]),
        ("heads,0,1\ntails,1,0\n", [[0, 1], [1, 0]]),
        ("0,500\t1,500\n2\t3\n", [[0.5, 1.5], [2, 3]]),
        (",a,b\nMin,1,2\nMid,4,0\nMax,2,3\n", [[1, 2], [4, 0], [2, 3]]),
    ],
)
def test_entries_stay_entries(matrix, content, expected):
    assert dense(matrix(content)) == expected


def test_labels_and_notes(matrix):
    table = matrix('Title\n# c\n;"a;1";é\n"u\n# v";1;2\n#1 seed;3;4\n'.encode("latin-1"))
    assert (table.row_labels, table.column_labels) == (["u\n# v", "#1 seed"], ["a;1", "é"])
    assert table.notes[:2] == ("line 2 skipped as a comment", "line 1 skipped as a title")


@pytest.mark.parametrize(
    ("content", "entries"),
    [
        ("Firm,1,2\nu,3,-1.5\nd,-2,4\n", "rows"),
        ("Firm,a,b\n0,3,-1.5\n1,-2,4\n", "columns"),
        ("Price,10,20\nu,3,-1.5\nd,-2,4\n", "rows"),
        ("Shift,-9,-8\nu,3,-1.5\nd,-2,4\n", "rows"),
        ("Strategy,2,1\nu,3,-1.5\nd,-2,4\n", "rows"),
    ],
)
def test_a_doubt_is_an_error_that_labels_settles(matrix, content, entries):
    with pytest.raises(FormatError, match=f"line 1.*--labels both if labels, or --labels {entries} if"):
        matrix(content)
    assert dense(matrix(content, "both")) == A
    assert matrix(content, entries).A.size == 6


@pytest.mark.parametrize(
    ("labels", "expected"),
    [("none", [[0, 1], [2, 3]]), ("rows", [[1], [3]]), ("columns", [[2, 3]]), ("both", [[3]])],
)
def test_labels_are_taken_as_told(matrix, labels, expected):
    assert dense(matrix("Title\n0,1\n2,3\n", labels)) == expected


def test_told_labels_in_awkward_tables(matrix):
    assert dense(matrix("a\n1\n2\n", "columns")) == [[1], [2]]
    assert dense(matrix("   0    1\n0  3 -1.5\n1 -2  4.0\n", "both")) == A
    with pytest.raises(FormatError, match="'a'"):
        matrix("a,b\n1,2\n", "none")


@pytest.mark.parametrize(
    "content",
    [
        ",a,b\nu,3,-1.5\nd,-2,4\nTotal,1,2.5\n",
        "u,3,-1.5\nd,-2,4\nMax,3,4\n",
        "a,b,Row min\n3,-1.5,-1.5\n-2,4,-2\n",
        ",a,b,Sum\nu,3,-1.5,1.5\nd,-2,4,2\nGrand total:,1,2.5,3.5\n",
        ",a,b,Row min\nu,3,-1.5,-1.5\nd,-2,4,-2\nColumn max,3,4,\n",
        ",a,b,Row min\nu,3,-1.5,-1.5\nd,-2,4,-2\nColumn max,3,4\n",
        ",a,b,Min,Max,Average\nu,3,-1.5,-1.5,3,0.8\nd,-2,4,-2,4,1\n",
        "Crop,2023,2024,Total\nwheat,3,-1.5,1.5\ncorn,-2,4,2\n",
        "u,3,-1.5\nMax,-2,4\nTotal,1.1,2.5\n",
    ],
)
def test_margins_are_skipped_with_a_warning(matrix, content):
    with pytest.warns(DualAvgWarning, match="skipped as a margin"):
        table = matrix(content)
    assert dense(table) == A
    assert "margin" in table.notes[-1]
    assert {len(labels) for labels in (table.row_labels, table.column_labels) if labels} == {2}


@pytest.mark.parametrize(
    "cell",
    ["(3)", "$3", "-$3", "3 €", "5%", "1 000", "1'000", "3-", "½", "1/0", "#DIV/0!", "#N/A", "nan", "inf"],
)
@pytest.mark.parametrize("table", ["{0};{0}\n1;2\n", "{0};1\n{0};2\n", "1;2\n{0};4\n"])
def test_what_is_meant_as_a_number_is_never_a_label(matrix, cell, table):
    with pytest.raises(FormatError, match=r"row \d, column 1 is .* not a finite number"):
        matrix(table.format(cell))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        (",1,2\n", "no numbers"),
        ("1,2\n3\n", "line 2: row 2 has 1 columns"),
        ("1,2\n3,4\n5,6,7\n", "line 3: row 3 has 3 columns"),
        ("1,2\n3,4\nSource: us\n", "line 3"),
        ("a;1,5\nb;2;3,5\n", "row 1 has 1 columns"),
        ("plan 1\t2\nb\t3\t4\n", "row 1 has 1 columns"),
        ("My game\n1 5 6\n2 7 0\n", "--labels"),
        ("u,2,1\nd,3,4\n#1 seed,5,\n", "row 3, column 2 is empty"),
        ("Crop,2020,2025\nwheat,3,4\n", "--labels"),
        ("Crop,2023,2024\nwheat,1500,3000\ncorn,2500,1800\n", "--labels"),
        ("u,2000,2001\nd,1990,1980\nm,1970,1995\n", "--labels"),
        ("1,2,3\n4,,6\n", "row 2, column 2 is empty"),
        ("1,2,\n4,5,6\n", "row 1, column 3 is empty"),
        ("NA,NA\n1,2\n", "row 1, column 1 is 'NA'"),
        (",a,b\nu,x,y\nd,1,2\n", "row 1, column 1 is 'x'"),
        ("1,2\nx,4\n", "row 2, column 1 is 'x'.*--labels"),
        ("x,5,1\n3,4,2\n1,0,0\n", "row 1, column 1 is 'x'.*--labels"),
        ("1,2\n3,1e999\n", "row 2, column 2"),
        ("1,2\n3,1_0\n", "row 2, column 2"),
        ("3 -1,5\n2 4,5\n", "row 1, column 1"),
        ("1.234,5;2\n3;4\n", "mixes points and commas"),
        ("1,5;2\n3.5;4\n", "row 2, column 1 .* mixes"),
        ("1,500\t2\n3\t-12,000\n", "line 1.*write 1500 if that marks thousands, or 1,5000 if decimals"),
        ("1;2\n3;1.500\n", "line 2.*ambiguous"),
        ('1,"1,500"\n3,4\n', "ambiguous"),
        ("1\t1,234,567\n3\t4\n", "no unit or thousands marks"),
        ("a,b,c,d\n1,2\n", "4 labels for 2 columns"),
        ('a,1,2\n"b,3,4\n"c",5,6\n', "line 2.*quote"),
        ('1,2\n3,"4\n', "line 2.*quote"),
        (",a,Min\nu,1,7\nMax,5,\n", "row 2, column 2 holds no number"),
    ],
)
def test_faults_are_named(matrix, content, message):
    with pytest.raises(FormatError, match=message):
        matrix(content)


@pytest.mark.parametrize("shape", [(3, 5000), (3000, 3), (70, 70)])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", ".")])
def test_tables_beyond_the_sample_are_read_to_the_bit(matrix, shape, separator, mark):
    B = np.random.default_rng(0).normal(size=shape)
    lines = [separator.join(map(repr, row)).replace(".", mark) for row in B.tolist()]
    assert dense(matrix("\n".join(lines))) == B.tolist()
    with pytest.raises(FormatError, match=f"line {len(B)}: row {len(B)}, column {shape[1]} "):
        matrix("\n".join(lines) + "x")


def test_a_mark_far_down_settles_or_clashes(matrix):
    assert matrix("1,500\t2\n" * 3000 + "1,25\t2\n").A[0, 0] == 1.5
    with pytest.raises(FormatError, match=r"line 3001.*mixes"):
        matrix("1,5\t2\n" * 3000 + "1.5\t2\n")


def test_short_rows_take_memory_near_the_matrix(matrix):
    matrix("1,2\n")  # loads the libraries
    tracemalloc.start()
    size = matrix("1,2\n" * 100_000).A.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * size


@pytest.mark.parametrize(("piece", "count"), [(b"1\n", 10_000_001), (b"1;", 2_000_001)])
def test_limits(matrix, piece, count):
    with pytest.raises(FormatError, match=f"more than {count - 1:,} .* the limit"):
        matrix(gzip.compress(piece * count, 1))
