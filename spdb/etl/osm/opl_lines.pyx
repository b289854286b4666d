"""Lines of OPL as numbers and offsets, with no Python object for each: most are nodes that have only a position.

    n7 v1 dV Tbarrier=gate x14.5 y35.9
    w7 v1 dV Thighway=path Nn1xy,n2xy
    r7 v1 dV Ttype=route Mw7@forward
"""

from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr
from libcpp.vector cimport vector

import numpy as np

# `tags` and `members` are where those fields start, with their letters, and `end` is where the line does.
LINE = np.dtype(
    [(name, "i8") for name in ("id", "version", "tags", "members", "end")]
    + [("xy", "f8", 2), ("kind", "u1"), ("deleted", "?")],
    align=True,
)

cdef struct Line:
    int64_t id, version, tags, members, end
    double x, y
    uint8_t kind, deleted


def parse_lines(bytes text not None):
    """`xy` is NaN unless the line is of a node on the globe. A last line with no end is left out."""
    cdef const char* first = text
    cdef const char* last = first + len(text)
    cdef const char* at = first
    cdef const char* end
    cdef vector[Line] lines
    cdef Line line
    with nogil:
        while (end := <const char*>memchr(at, c"\n", last - at)) != NULL:
            line.kind = at[0]
            line.id = integer(at, end)
            at = next_field(at, end)
            line.version = integer(at, end)
            at = next_field(at, end)
            line.deleted = at < end and at[1] == c"D"
            at = next_field(at, end)
            line.tags = at - first
            at = next_field(at, end)
            line.members, line.end = at - first, end - first
            line.x = line.y = NAN
            if line.kind == c"n":
                line.x, line.y = decimal(at, end), decimal(next_field(at, end), end)
                if not (fabs(line.x) <= 180 and fabs(line.y) <= 90):
                    line.x = line.y = NAN
            lines.push_back(line)
            at = end + 1
    return np.frombuffer((<const char*>lines.data())[:lines.size() * sizeof(Line)] if lines.size() else b"", LINE)


cdef inline const char* next_field(const char* field, const char* end) noexcept nogil:
    cdef const char* space = <const char*>memchr(field, c" ", end - field)
    return end if space == NULL else space + 1


cdef inline int64_t integer(const char* field, const char* end) noexcept nogil:
    cdef bint negative = field < end and field[1] == c"-"
    cdef uint64_t value = 0
    field += 1 + negative
    while field < end and c"0" <= field[0] <= c"9":
        value = 10 * value + (field[0] - c"0")
        field += 1
    return <int64_t>(0 - value if negative else value)


cdef inline double decimal(const char* field, const char* end) noexcept nogil:
    """A coordinate has ten digits at most, so the one division rounds as reading it would."""
    cdef bint negative = field < end and field[1] == c"-", past_point = False
    cdef double digits = 0, scale = 1
    field += 1 + negative
    if field >= end or field[0] == c" ":
        return NAN
    while field < end and field[0] != c" ":
        if field[0] == c".":
            past_point = True
        else:
            digits = 10 * digits + (field[0] - c"0")
            scale *= 10 if past_point else 1
        field += 1
    return (-digits if negative else digits) / scale
