import pytest

from pydualavg._text import as_markdown, as_text_cell, printable


@pytest.mark.parametrize("text", ["größe_1", "می\u200cشود", "a\xa0b", "x(1,2)"])
def test_ordinary_text_is_left_alone(text):
    assert printable(text) == as_text_cell(text) == as_markdown(text) == text


def test_control_codes_are_spelt_out():
    assert printable("\x1b[2J\x9b\r\n\u202e\udcff") == r"\x1b[2J\x9b\r\n\u202e\udcff"


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "'quoted"])
def test_a_formula_gets_an_apostrophe(text):
    assert as_text_cell(text) == "'" + text


def test_markup_is_escaped():
    assert as_markdown("_a|*b*<i>[c](d)") == r"\_a\|\*b\*\<i>\[c](d)"
