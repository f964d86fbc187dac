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

import numpy as np

from pydualavg._errors import FormatError
from pydualavg._inputs import INDEX_LIMIT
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


def parse_mps(blocks, bint fixed):
    """Read MPS, with fields that are split at blanks or cut at fixed columns."""
    return MpsParser(blocks, fixed).parse()
