"""The tolerances and limits of the reductions.

Each tolerance is a share of the terms that a number was computed from, so none depends on the LP's units.
"""

cdef extern from *:
    """
    #define ROUNDING 1e-14
    #define FEASIBILITY 1e-9
    #define ROW_PIVOT 1e-3
    #define COLUMN_PIVOT 0.1
    #define CANCELLED 1e-13
    #define INACCURATE 1e-5
    """
    const double ROUNDING  # a smaller difference counts as zero
    const double FEASIBILITY  # a smaller violation may be accumulated rounding, so it proves nothing
    # Postsolve divides by pivots, so small ones would enlarge the errors of an inexact solution.
    const double ROW_PIVOT  # the least share of its row's largest entry that a pivot has
    const double COLUMN_PIVOT  # the same in its column, for each entry that an implied free column relies on
    const double CANCELLED  # a difference of two entries below this share of them is zero
    const double INACCURATE  # from there to this share it has lost too many digits, and bars the elimination

cdef enum:
    # These keep presolve's time linear in the size of the LP.
    WORK_LIMIT = 40  # visits for each unit of `Table.size`, after which the reductions stop
    QUEUE_DIVISOR = 8  # a row is queued once its changes reach 1/8 of its length
    STALE_DIVISOR = 128  # and is left to the next sweep once they exceed 1/128
    SHORT_COLUMN = 32  # a longer column with new bounds waits for the next sweep to mark its rows
    MOST_SLACKS = 3  # that a row absorbs, since each copies the row to the postsolve stack
    MOST_UPDATES = 1024  # entries changed by one elimination
    MOST_SEARCH = 20_000  # work spent on planning it
    LONGEST_COLUMN = 10  # that is substituted as implied free
    LONGEST_ROW = 256  # that is used to imply a bound, or as the pivot's row
    SAMPLE_SIZE = 500  # columns tried at random, to decide on a full search for implied free ones
    PROBES = 8  # slots of the hash table that are tried for each row or column
