"""Questions that one thread adds while others answer them, taking one at a time and never needing the GIL."""

cimport cython
from cpython.object cimport PyObject
from libcpp.vector cimport vector

from spdb.graph.watch cimport Watch, tick
from spdb.search.solver cimport Question, Solver


cdef extern from "<mutex>" nogil:
    cdef cppclass mutex "std::mutex":
        void lock()
        void unlock()


@cython.final
cdef class Backlog:
    cdef list questions  # keeps those of `waiting` alive
    cdef vector[PyObject*] waiting
    cdef size_t taken
    cdef mutex guard

    def __init__(self):
        self.questions = []

    def add(self, list questions not None):
        cdef Question question
        self.questions += questions
        self.guard.lock()
        try:
            for question in questions:
                self.waiting.push_back(<PyObject*>question)
        finally:
            self.guard.unlock()

    def abandon(self):
        """Skip the questions that nobody has begun."""
        while self._take() != NULL:
            pass

    def work_off(self, Solver solver not None, Watch watch not None):
        """Answer questions until none is waiting."""
        cdef PyObject* question
        with nogil:
            while (question := self._take()) != NULL:
                solver.solve(<Question>question, watch)
                tick(watch, 500)

    cdef PyObject* _take(self) noexcept nogil:
        cdef PyObject* question = NULL
        self.guard.lock()
        if self.taken < self.waiting.size():
            question = self.waiting[self.taken]
            self.taken += 1
        self.guard.unlock()
        return question
