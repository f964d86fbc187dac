"""The compiled part of presolve: a table that shrinks, and a tape that undoes it."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, isnan
from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

import numpy as np

include "numbers.pxi"
include "tape.pxi"
include "table.pxi"
include "edits.pxi"
include "transfer.pxi"
include "activity.pxi"
include "substitution.pxi"
include "rows.pxi"
include "columns.pxi"
include "parallel.pxi"
include "implied.pxi"
include "jobs.pxi"
