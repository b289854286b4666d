# Start to load an address into the processor's cache, so that several misses overlap. It never faults.

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)
