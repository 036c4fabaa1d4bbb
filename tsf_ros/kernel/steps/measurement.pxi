# What a state predicts. Sensors do that in Python, on arrays of sigma points. Three linear forms,
# which take their states as data, are compiled for the updates that come with every step.

cdef enum:
    MAX_ROWS = 32
    MAX_TERMS = 8

cdef double LARGEST_PREDICTION = 1e100  # its square must be finite too


class BadPrediction(ArithmeticError):
    """A measurement function has failed, and the belief is as it was."""


@cython.final
cdef class Direct:
    """The states themselves, from this offset in ξ on."""

    cdef int offset

    def __init__(self, int offset):
        self.offset = offset


@cython.final
cdef class BodyVector:
    """The paper's z = R b: a vector that is known in the world, on the IMU's axes."""

    cdef Vec world

    def __init__(self, world):
        self.world = unpack(world)


@cython.final
cdef class VectorSum:
    """A state of three numbers, on the IMU's axes or in the world, plus multiples of others.

    Each term is an offset in ξ and, for each number from there on, the vector that it multiplies.
    A term with the offset 0, of a state that is not carried, is passed over.
    """

    cdef int offset, count, end
    cdef bint in_world
    cdef int indices[MAX_TERMS]
    cdef Vec columns[MAX_TERMS]

    def __init__(self, int offset, terms, bint in_world=False):
        cdef int index
        self.offset, self.in_world, self.end = offset, in_world, offset + 3
        for index, columns in terms:
            for column in columns if index > 0 else ():
                if self.count == MAX_TERMS:
                    raise ValueError(f"a sum has at most {MAX_TERMS} terms")
                self.indices[self.count], self.columns[self.count] = index, unpack(column)
                self.count, index = self.count + 1, index + 1
                self.end = max(self.end, index)

    cdef inline Vec at(self, const Element* g) noexcept:
        cdef Vec z = read(g, self.offset)
        cdef int i
        if self.in_world:
            z = apply_transposed(g.R, z)
        for i in range(self.count):
            z = add_scaled(z, g.x[self.indices[i]], self.columns[i])
        return z


cdef tuple elements_as_arrays(const Layout* at, const Element* mean, const double* xi, int count):
    """exp(ξ) mean for each row: rotations from the IMU to the world, and values indexed like ξ."""
    cdef Element g
    cdef Mat to_world
    cdef int i, j, n = at.n
    rotations, values = empty((count, 3, 3)), empty((count, n))
    cdef double* R = numbers_of(rotations)
    cdef double* x = numbers_of(values)
    for j in range(count):
        if j and not memcmp(xi + j * n, xi, at.turning * sizeof(double)):
            # Most sigma points differ from the first in plain numbers alone.
            copy(R + 9 * j, R, 9)
            copy(x + j * n, x, at.turning)
            for i in range(at.turning, n):
                x[j * n + i] = mean.x[i] + xi[j * n + i]
        else:
            retract(at, xi + j * n, mean, &g)
            to_world = transposed(g.R)
            copy(R + 9 * j, &to_world.x.x, 9)
            copy(x + j * n, g.x, n)
    return rotations, values


cpdef object checked_prediction(object prediction, int count, int size):
    """As a contiguous array with a row for each state."""
    try:
        z = array(prediction, float, order="C")
    except (TypeError, ValueError):
        raise BadPrediction(f"predict gave a {type(prediction).__name__}, not numbers") from None
    if z.shape != (count, size) and not (size == 1 and z.shape == (count,)):
        raise BadPrediction(
            f"predict gave the shape {z.shape} for {count} states and a reading of size {size}")
    return z if z.ndim == 2 else z.reshape(count, 1)


cdef int predict_each(
    const Layout* at, object predict, const Element* mean, const double* xi, int count,
    int size, double* z,
) except -1:
    """`size` outputs for each row of ξ."""
    cdef Element g
    cdef int j
    if type(predict) is Direct:
        for j in range(count):
            retract(at, xi + j * at.n, mean, &g)
            copy(z + j * size, &g.x[(<Direct>predict).offset], size)
    elif type(predict) is BodyVector:
        for j in range(count):
            retract(at, xi + j * at.n, mean, &g)
            store(z + j * size, apply(g.R, (<BodyVector>predict).world))
    elif type(predict) is VectorSum:
        for j in range(count):
            retract(at, xi + j * at.n, mean, &g)
            store(z + j * size, (<VectorSum>predict).at(&g))
    else:
        rotations, values = elements_as_arrays(at, mean, xi, count)
        prediction = checked_prediction(predict(rotations, values), count, size)
        copy(z, numbers_of(prediction), count * size)
    return 0


cdef inline bint is_compiled(object predict) noexcept:
    return type(predict) is Direct or type(predict) is VectorSum or type(predict) is BodyVector


cdef void add_linear_part(object predict, const Element* mean, int output, double* H) noexcept:
    """The derivatives of one output of a compiled form, by all of ξ but the attitude."""
    cdef VectorSum form
    cdef int i
    if type(predict) is Direct:
        H[(<Direct>predict).offset + output] += 1
    elif type(predict) is VectorSum:
        form = predict
        store(H + form.offset, apply(mean.R, axis(output)) if form.in_world else axis(output))
        for i in range(form.count):
            H[form.indices[i]] += dot(form.columns[i], axis(output))


cdef int states_read(const Layout* at, object predict, int size) except -1:
    """How far into ξ the prediction may read, in whole vectors."""
    cdef int start = 0, end = 3
    if type(predict) is Direct:
        start = (<Direct>predict).offset
        end = start + size
    elif not is_compiled(predict):
        return at.n
    elif size != 3:
        raise ValueError(f"a vector has three axes, not {size}")
    elif type(predict) is VectorSum:
        start, end = (<VectorSum>predict).offset, (<VectorSum>predict).end
    if start < 0 or end > at.n:
        raise IndexError(f"there are no states from {start} to {end}")
    return min((end + 2) // 3 * 3, at.n)


cdef inline double sound(double prediction) except? -1:
    if not fabs(prediction) < LARGEST_PREDICTION:
        raise BadPrediction(f"predict gave {prediction:g}")
    return prediction
