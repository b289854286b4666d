cdef inline object copied(const void* data, size_t count, dtype):
    """A read-only numpy array with a copy of `count` items."""
    import numpy
    return numpy.frombuffer((<const char*>data)[:count * <size_t>numpy.dtype(dtype).itemsize] if count else b"", dtype)
