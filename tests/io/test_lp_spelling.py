import re

import pytest

from pydualavg import FormatError
from tests.io.samples import BAKERY, BAKERY_LP, assert_same

CLEAN = BAKERY_LP.replace("bread + 3 cake <= 9", "-bread - 3 cake >= -90e-1").replace(
    "End", "Bounds\n 0 <= cake <= 7\n bread free\nGeneral\n bread cake\nEnd"
)


@pytest.mark.parametrize(
    "changes",
    [
        *[{" ": space} for space in "\xa0\u2003\u2009\u202f\u3000"],
        *[{" ": f"{mark} {mark}", "\n": f"{mark}\n{mark}"} for mark in "\u200b\u200e\u2060\ufeff"],
        *[{"-": dash} for dash in "−–—"],
        {"<=": "≤", ">=": "≥"},
        {" <= ": "≤", " >= ": "⩾", "-": "–"},
        {" - ": "– ", "2 bread": "2\u200bbread"},
        {" - 3 ": " –3"},
    ],
)
def test_typeset_signs_and_spaces(read, changes):
    text = CLEAN
    for old, new in changes.items():
        text = text.replace(old, new)
    assert_same(read(text), read(CLEAN))


def test_the_no_break_space_of_latin1(read):
    assert_same(read(BAKERY_LP.replace(" ", "\xa0").encode("latin-1")), BAKERY)


@pytest.mark.parametrize(
    "name",
    [
        *["cap2020–2030", "age≥65", "x(a–b)", "می\u200cشود", "m²", "km/h", "cake₁", "∆cake", "cake′"],
        *["cake,1", "cake.2", "cake(a,b)", "cake[a/2]", "cake_2", "cake#", "(a,b)"],
    ],
)
def test_marks_inside_a_name_stay(read, name):
    text = BAKERY_LP.replace("bread", name).replace("oven", name).replace(" <= 8", " ≤ 8")
    assert_same(read(text), BAKERY.replace(row_names=[name, "flour"], column_names=[name, "cake"]))


@pytest.mark.parametrize(
    ("terms", "word"),
    [
        *[(word, word) for word in ("cake/2", "cake²", "cake,", "cake;", "cake.", "cake÷2", "|cake|")],
        *[(word, word) for word in ("cake×bread", "cake,bread", "cake–2bread", "½cake", "ca\u200bke")],
        ("2×cake", "×cake"),
        ("2·pie", "·pie"),
        ("2(cake + pie)", "(cake"),
        ("2 (pie + 3 tart)", "(pie"),
        ("2(pie+tart)", "(pie+tart)"),
        ("-2.5 (pie+tart)", "(pie+tart)"),
        ("2(cake)", "(cake)"),
        ("max(cake + 1)", "max(cake"),
    ],
)
def test_an_expression_is_never_a_new_column(read, terms, word):
    with pytest.raises(FormatError, match=f"line 5: {re.escape(repr(word))}"):
        read(BAKERY_LP.replace("3 cake", terms))
    with pytest.raises(FormatError, match=f"line 2: {re.escape(repr(word))}"):
        read(BAKERY_LP.replace("4 cake", terms))


def test_commas_between_integers_are_refused(read):
    with pytest.raises(FormatError, match="line 7: 'bread,'"):
        read(BAKERY_LP.replace("End", "General\n bread, cake\nEnd"))


@pytest.mark.parametrize("name", ["cake/2", "cake²", "cake,", "cake;"])
def test_both_are_columns_if_each_has_a_coefficient_in_the_objective(read, name):
    text = BAKERY_LP.replace("bread", name)
    assert_same(read(text), BAKERY.replace(column_names=[name, "cake"]))
    with pytest.raises(FormatError, match="coefficient in the objective"):
        read(text.replace("4 cake", "cake"))
