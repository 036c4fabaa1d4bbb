# To and from NumPy, and SO(3) over whole arrays, for which NumPy takes ten times as long.


cdef int fill(double* target, object values, int count) except -1:
    cdef const double[::1] flat = np.ascontiguousarray(values, float).ravel()
    if flat.shape[0] != count:
        raise ValueError(f"expected {count} numbers, not {flat.shape[0]}")
    copy(target, &flat[0], count)
    return 0


cdef double* numbers_of(object values) except NULL:
    """Of a contiguous array of doubles, which the caller keeps alive."""
    cdef Py_buffer view  # a typed memoryview would take longer than all the rest
    PyObject_GetBuffer(values, &view, PyBUF_WRITABLE)
    cdef double* numbers = <double*>view.buf
    PyBuffer_Release(&view)
    return numbers


cdef object as_array(const double* source, int count):
    result = empty(count)
    copy(numbers_of(result), source, count)
    return result


@cython.final
@cython.internal
cdef class Rows:
    """A view of an array of three-vectors, with any strides."""

    cdef Py_buffer view
    cdef int count

    def __cinit__(self, vectors):
        PyObject_GetBuffer(vectors, &self.view, PyBUF_RECORDS_RO)
        if self.view.ndim != 2 or self.view.shape[1] != 3 or self.view.format != b"d":
            raise ValueError("expected rows of three doubles")
        self.count = self.view.shape[0]

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef inline Vec at(self, int j) noexcept:
        cdef char* row = <char*>self.view.buf + j * self.view.strides[0]
        cdef Py_ssize_t step = self.view.strides[1]
        return vec((<double*>row)[0], (<double*>(row + step))[0], (<double*>(row + 2 * step))[0])


def apply_each(const double[:, :, ::1] matrices, vectors, shift=(0.0, 0.0, 0.0)):
    """M (v + shift), row by row."""
    cdef Rows v = Rows(vectors)
    cdef Vec added = unpack(shift)
    cdef int j
    if matrices.shape[0] != v.count or not matrices.shape[1] == matrices.shape[2] == 3:
        raise ValueError("expected a 3 × 3 matrix for each vector")
    result = empty((v.count, 3))
    cdef double* out = numbers_of(result)
    for j in range(v.count):
        store(out + 3 * j, apply(load_mat(&matrices[j, 0, 0]), add(v.at(j), added)))
    return result


def turn_each(rotation_vectors, vectors):
    """exp(δ) v, row by row."""
    cdef Rows delta = Rows(rotation_vectors), v = Rows(vectors)
    cdef Turn t
    cdef int j
    if delta.count != v.count:
        raise ValueError("expected a rotation vector for each vector")
    result = empty((v.count, 3))
    cdef double* out = numbers_of(result)
    for j in range(v.count):
        t = turn(delta.at(j))
        store(out + 3 * j, quadratic(t.delta, 1, t.c1, t.c2, v.at(j)))
    return result


def log_each(const double[:, :, ::1] rotations):
    """The rotation vector of each matrix."""
    cdef int j, count = rotations.shape[0]
    if not rotations.shape[1] == rotations.shape[2] == 3:
        raise ValueError("expected an array of 3 × 3 matrices")
    result = empty((count, 3))
    cdef double* out = numbers_of(result)
    for j in range(count):
        store(out + 3 * j, log_rotation(load_mat(&rotations[j, 0, 0])))
    return result
