# A filter's history, as links. Each ties the state at its start to the state at its end.

cdef struct Stride:
    double dt
    Sample sample
    # Where wheels and the floor have moved the position in place of the IMU; else NaN.
    Vec level_step  # on the IMU's axes
    double rise


cdef object element_array(const Element* g, int n):
    """R by rows, and then the values, indexed like ξ."""
    return as_array(&g.R.x.x, 9 + n)


cdef int fill_element(Element* g, object values, int n) except -1:
    return fill(&g.R.x.x, values, 9 + n)


@cython.final
cdef class Trail:
    """The link that is being made, and the chain of those before it, which copies share."""

    cdef object past
    cdef Anchor anchor
    cdef int n
    cdef double start_s
    cdef bytearray storage, samples

    cdef Trail copy(self):
        cdef Trail twin = Trail.__new__(Trail)
        twin.past, twin.anchor.mean, twin.n = self.past, self.anchor.mean, self.n
        twin.start_s, twin.samples = self.start_s, bytearray(self.samples)
        twin.hold(bytearray(self.storage))
        return twin

    cdef void hold(self, bytearray storage) noexcept:
        self.storage = storage
        self.anchor.offset = <double*><char*>storage
        self.anchor.covariance = self.anchor.offset + self.n
        self.anchor.cross = self.anchor.covariance + self.n * self.n

    cdef int begin(self, double now_s, int n, const Element* mean, const double* P) except -1:
        self.start_s, self.n, self.anchor.mean, self.samples = now_s, n, mean[0], bytearray()
        self.hold(bytearray((n + 2 * n * n) * sizeof(double)))
        copy(self.anchor.covariance, P, n * n)
        copy(self.anchor.cross, P, n * n)
        return 0

    cdef int note(self, const Sample* sample, double dt) except -1:
        cdef Stride stride
        stride.dt, stride.sample, stride.level_step.x, stride.rise = dt, sample[0], NAN, NAN
        self.samples += (<char*>&stride)[:sizeof(Stride)]
        return 0

    cdef inline Stride* newest(self) noexcept:
        return <Stride*>(<char*>self.samples + len(self.samples)) - 1

    cdef tuple link(self, const Element* mean, const double* P, Vec gravity):
        """The members of `Link`, in estimators/batch/backward.py."""
        cdef int i, n = self.n
        triangles = empty((n + 1, n))  # the anchor's upper one, and below it the end's lower one
        cdef double* both = numbers_of(triangles)
        copy(both, self.anchor.covariance, n * n)
        for i in range(n):
            copy(both + (i + 1) * n, P + i * n, i + 1)
        return (self.start_s, element_array(&self.anchor.mean, n), element_array(mean, n),
                as_array(self.anchor.offset, n), triangles,
                as_array(self.anchor.cross, n * n).reshape(n, n), bytes(self.samples),
                pack(gravity))
