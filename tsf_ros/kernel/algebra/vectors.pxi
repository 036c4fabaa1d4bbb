# Three-vectors and 3×3 matrices, passed by value.

cdef struct Vec:
    double x, y, z

cdef struct Mat:  # rows
    Vec x, y, z


cdef inline Vec vec(double x, double y, double z) noexcept:
    cdef Vec v
    v.x, v.y, v.z = x, y, z
    return v


cdef inline Vec axis(int index) noexcept:
    return vec(index == 0, index == 1, index == 2)


cdef inline Vec load(const double* source) noexcept:
    return vec(source[0], source[1], source[2])


cdef inline Vec load_column(const double* source, int stride) noexcept:
    return vec(source[0], source[stride], source[2 * stride])


cdef inline void store(double* target, Vec v) noexcept:
    target[0], target[1], target[2] = v.x, v.y, v.z


cdef inline void store_column(double* target, int stride, Vec v) noexcept:
    target[0], target[stride], target[2 * stride] = v.x, v.y, v.z


cdef inline Vec add(Vec a, Vec b) noexcept:
    return vec(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vec sub(Vec a, Vec b) noexcept:
    return vec(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vec scale(double s, Vec a) noexcept:
    return vec(s * a.x, s * a.y, s * a.z)


cdef inline Vec add_scaled(Vec a, double s, Vec b) noexcept:
    return add(a, scale(s, b))


cdef inline Vec times(Vec a, Vec b) noexcept:
    return vec(a.x * b.x, a.y * b.y, a.z * b.z)


cdef inline double dot(Vec a, Vec b) noexcept:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vec cross(Vec a, Vec b) noexcept:
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline Mat mat(Vec x, Vec y, Vec z) noexcept:
    cdef Mat m
    m.x, m.y, m.z = x, y, z
    return m


cdef inline Mat load_mat(const double* source) noexcept:
    return mat(load(source), load(source + 3), load(source + 6))


cdef inline void store_mat(double* target, Mat m) noexcept:
    store(target, m.x)
    store(target + 3, m.y)
    store(target + 6, m.z)


cdef inline Mat identity() noexcept:
    return mat(axis(0), axis(1), axis(2))


cdef inline Mat outer(Vec a, Vec b) noexcept:
    return mat(scale(a.x, b), scale(a.y, b), scale(a.z, b))


cdef inline Mat square(Vec v) noexcept:
    return outer(v, v)


cdef inline Vec apply(Mat m, Vec v) noexcept:
    return vec(dot(m.x, v), dot(m.y, v), dot(m.z, v))


cdef inline Vec apply_transposed(Mat m, Vec v) noexcept:
    return add_scaled(add_scaled(scale(v.x, m.x), v.y, m.y), v.z, m.z)


cdef inline Mat product(Mat a, Mat b) noexcept:
    return mat(apply_transposed(b, a.x), apply_transposed(b, a.y), apply_transposed(b, a.z))


cdef inline Mat transposed(Mat m) noexcept:
    return mat(vec(m.x.x, m.y.x, m.z.x), vec(m.x.y, m.y.y, m.z.y), vec(m.x.z, m.y.z, m.z.z))


cdef inline Mat scale_mat(double s, Mat m) noexcept:
    return mat(scale(s, m.x), scale(s, m.y), scale(s, m.z))


cdef inline Mat times_transposed(Mat a, Mat b) noexcept:
    return mat(apply(b, a.x), apply(b, a.y), apply(b, a.z))


cdef inline Mat turned_variances(Mat R, Vec v) noexcept:
    """R diag(v) Rᵀ."""
    return times_transposed(mat(times(R.x, v), times(R.y, v), times(R.z, v)), R)


cdef inline Mat blend(double s, Mat a, double t, Mat b) noexcept:
    return mat(
        add_scaled(scale(s, a.x), t, b.x),
        add_scaled(scale(s, a.y), t, b.y),
        add_scaled(scale(s, a.z), t, b.z),
    )


cdef inline void add_block(double* target, int stride, Mat block) noexcept:
    store(target, add(load(target), block.x))
    store(target + stride, add(load(target + stride), block.y))
    store(target + 2 * stride, add(load(target + 2 * stride), block.z))


cdef inline Vec unpack(object values) except *:
    x, y, z = values
    return vec(x, y, z)


cdef inline tuple pack(Vec v):
    return v.x, v.y, v.z


def scaled(str name, vector, double factor=1.0):
    """Any three numbers as floats, times the factor. It runs for every sample."""
    try:
        return pack(scale(factor, unpack(vector.tolist() if type(vector) is ndarray else vector)))
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be three numbers, not {vector!r}") from None
