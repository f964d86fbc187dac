"""Compiled parsers of model files. Each fills a Draft, in one pass and in linear time."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_string_to_double
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memchr, memcmp, memcpy, strlen

import decimal
import re

import numpy as np

from pydualavg._errors import FormatError
from pydualavg._inputs import INDEX_LIMIT
from pydualavg.io import names
from pydualavg.io.draft import Draft
from pydualavg.io.source import decode
from pydualavg.lp import model


cdef extern from "Python.h":
    int PyByteArray_Resize(object array, Py_ssize_t size) except -1


cdef int32_t MOST_ITEMS = INDEX_LIMIT
cdef double HUGE_BOUND = model.HUGE

include "scanning.pxi"
include "tables.pxi"
include "parser.pxi"
include "mps_fields.pxi"
include "parse_mps.pxi"
include "lp_tokens.pxi"
include "parse_lp.pxi"


def parse_mps(open_text):
    """Read MPS as free, or else as fixed. If both fail, the reading that went further names the fault."""
    cdef MpsParser parser
    cdef Py_ssize_t furthest = -1
    for fixed in (False, True):
        parser = MpsParser(open_text(), fixed)
        try:
            return parser.parse()
        except FormatError as error:
            if error.line is None:  # the fault lies in the bytes, not in the fields
                raise
            if parser.lines.number > furthest:
                furthest, fault = parser.lines.number, FormatError(str(error), error.line)
    raise fault


def parse_lp(open_text):
    """Read CPLEX LP."""
    return LpParser(open_text()).parse()
