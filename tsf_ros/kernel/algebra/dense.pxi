# Dense linear algebra on small row-major n×n arrays.

cdef enum:
    MAX_STATES = 96
    MAX_SQUARE = 9216
    MAX_POINTS = 193


cdef inline void copy(double* target, const double* source, int count) noexcept:
    memcpy(target, source, count * sizeof(double))


cdef inline void clear(double* target, int count) noexcept:
    memset(target, 0, count * sizeof(double))


cdef inline void accumulate(
    double* target, double factor, const double* source, int count
) noexcept:
    cdef int i
    for i in range(count):
        target[i] += factor * source[i]


cdef inline void scale_all(double* target, double factor, int count) noexcept:
    cdef int i
    for i in range(count):
        target[i] *= factor


cdef inline double inner(const double* a, const double* b, int count) noexcept:
    """Four running sums, because one would make every addition wait for the last."""
    cdef double p = 0, q = 0, r = 0, s = 0
    while count >= 4:
        p, q, r, s = p + a[0] * b[0], q + a[1] * b[1], r + a[2] * b[2], s + a[3] * b[3]
        a, b, count = a + 4, b + 4, count - 4
    while count > 0:
        p += a[0] * b[0]
        a, b, count = a + 1, b + 1, count - 1
    return (p + q) + (r + s)


cdef inline void combine(
    double* target, double sign, const double* factors, int factor_stride,
    const double* rows, int row_stride, int count, int size,
) noexcept:
    """target += sign Σₖ factorₖ rowₖ. Four rows at a time, passing over zero factors."""
    cdef double[4] f
    cdef const double* held[4]
    cdef int i, k, ready = 0
    for k in range(count):
        f[ready], held[ready] = sign * factors[k * factor_stride], rows + k * row_stride
        ready += f[ready] != 0
        if ready == 4:
            for i in range(size):
                target[i] += (
                    f[0] * held[0][i] + f[1] * held[1][i] + f[2] * held[2][i] + f[3] * held[3][i])
            ready = 0
    if ready == 3:
        for i in range(size):
            target[i] += f[0] * held[0][i] + f[1] * held[1][i] + f[2] * held[2][i]
    else:
        for k in range(ready):
            accumulate(target, f[k], held[k], size)


cdef inline void multiply(
    double* out, const double* A, const double* B, int rows, int k, int n
) noexcept:
    """out = A B, for a rows×k matrix A and a k×n matrix B."""
    cdef int i
    clear(out, rows * n)
    for i in range(rows):
        combine(out + i * n, 1, A + i * k, 1, B, n, k, n)


cdef void mirror_upper(double* P, int n) noexcept:
    cdef int i, j
    for i in range(n):
        for j in range(i):
            P[i * n + j] = P[j * n + i]


cdef inline void cholesky(double* P, double* U, int n) noexcept:
    cholesky_rows(P, n, U, n, n)


cdef void cholesky_rows(double* P, int stride, double* U, int n, int rows) noexcept:
    """The first rows of U, where P's n × n corner is Uᵀ U. Each is a column of the usual factor.

    Where rounding has eaten a pivot, P's diagonal is raised by that much, to stay positive.
    """
    cdef double* row
    cdef double floor
    cdef int i
    for i in range(rows):
        row = U + i * n
        clear(row, i)
        copy(row + i, P + i * stride + i, n - i)
        combine(row + i, -1, U + i, n, U + i, n, i, n - i)
        floor = 1e-14 * fabs(P[i * stride + i]) + 1e-300
        if row[i] < floor:
            floor += fabs(row[i])
            P[i * stride + i] += floor - row[i]
            row[i] = floor
        scale_all(row + i, 1 / sqrt(row[i]), n - i)


cdef inline void solve_lower(const double* U, double* b, int n) noexcept:
    """b ← U⁻ᵀ b."""
    cdef int i
    for i in range(n):
        b[i] /= U[i * n + i]
        accumulate(b + i + 1, -b[i], U + i * n + i + 1, n - i - 1)


cdef void invert_transposed(const double* A, double* result, int n) noexcept:
    """A⁻ᵀ by Gauss–Jordan. Pivots are chosen within a column, so columns may have any scale."""
    cdef double[2 * MAX_SQUARE] work
    cdef double[MAX_STATES] reciprocal
    cdef double* rows[MAX_STATES]
    cdef int i, j, best
    for i in range(n):
        rows[i] = &work[2 * i * n]
        for j in range(n):
            rows[i][j], rows[i][n + j] = A[i * n + j], i == j
    for j in range(n):
        best = j
        for i in range(j + 1, n):
            if fabs(rows[i][j]) > fabs(rows[best][j]):
                best = i
        rows[j], rows[best] = rows[best], rows[j]
        reciprocal[j] = 1 / rows[j][j]
        for i in range(n):
            if i != j and rows[i][j] != 0:
                accumulate(rows[i], -rows[i][j] * reciprocal[j], rows[j], 2 * n)
    for i in range(n):
        for j in range(n):
            result[j * n + i] = rows[i][n + j] * reciprocal[i]


cdef void gram(double* P, const double* rows, int count, int n) noexcept:
    """P = Σ row rowᵀ."""
    cdef int i
    clear(P, n * n)
    for i in range(n):
        combine(P + i * n + i, 1, rows + i, n, rows + i, n, count, n - i)
    mirror_upper(P, n)


cdef void congruence(double* P, const double* T, int rows, int n) noexcept:
    """P ← T P Tᵀ, where T is given by its first rows and is the identity below them."""
    cdef double[MAX_SQUARE] TP, PT
    cdef int i, j
    multiply(TP, T, P, rows, n, n)
    for i in range(rows):
        for j in range(n):
            PT[j * rows + i] = TP[i * n + j]
    for i in range(rows):
        clear(P + i * n + i, rows - i)
        combine(P + i * n + i, 1, T + i * n, 1, &PT[i], rows, n, rows - i)
        copy(P + i * n + rows, &TP[i * n + rows], n - rows)
    mirror_upper(P, n)


cdef void transform_rows(double* X, const double* T, int rows, int n) noexcept:
    """X ← T X, with T as for `congruence`."""
    cdef double[MAX_SQUARE] TX
    multiply(TX, T, X, rows, n, n)
    copy(X, TX, rows * n)


cdef void solve_rows(const double* U, double* B, int n, int size) noexcept:
    """B ← (Uᵀ U)⁻¹ B, for n rows of this size."""
    cdef int i
    for i in range(n):
        combine(B + i * size, -1, U + i, n, B, size, i, size)
        scale_all(B + i * size, 1 / U[i * n + i], size)
    for i in range(n - 1, -1, -1):
        combine(B + i * size, -1, U + i * n + i + 1, 1, B + (i + 1) * size, size, n - i - 1, size)
        scale_all(B + i * size, 1 / U[i * n + i], size)


cdef void diagonalize(double* A, double* axes, int n) noexcept:
    """By Jacobi's rotations. A symmetric A ends as its eigenvalues, and `axes` has their rows."""
    cdef double ratio, tangent, cosine
    cdef int i, j, _sweep
    cdef bint is_done
    for i in range(n * n):
        axes[i] = i % (n + 1) == 0
    for _sweep in range(30):
        is_done = True
        for i in range(n):
            for j in range(i):
                if A[i * n + j] ** 2 > 1e-24 * fabs(A[i * n + i] * A[j * n + j]):
                    ratio, is_done = (A[j * n + j] - A[i * n + i]) / (2 * A[i * n + j]), False
                    tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1))
                    cosine = 1 / sqrt(tangent * tangent + 1)
                    turn_pair(A + i * n, A + j * n, 1, n, cosine, tangent * cosine)
                    turn_pair(A + i, A + j, n, n, cosine, tangent * cosine)
                    turn_pair(axes + i * n, axes + j * n, 1, n, cosine, tangent * cosine)
        if is_done:
            return


cdef inline void turn_pair(
    double* a, double* b, int stride, int count, double cosine, double sine
) noexcept:
    cdef int i, k
    for k in range(count):
        i = k * stride
        a[i], b[i] = cosine * a[i] - sine * b[i], sine * a[i] + cosine * b[i]
