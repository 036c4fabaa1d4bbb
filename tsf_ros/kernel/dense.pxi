# Dense linear algebra on small row-major n×n arrays.

cdef enum:
    MAX_STATES = 42
    MAX_SQUARE = 1764
    MAX_POINTS = 85


cdef inline void copy(double* target, const double* source, int count):
    memcpy(target, source, count * sizeof(double))


cdef inline void clear(double* target, int count):
    memset(target, 0, count * sizeof(double))


cdef inline void accumulate(double* target, double factor, const double* source, int count):
    cdef int i
    for i in range(count):
        target[i] += factor * source[i]


cdef inline double inner(const double* a, const double* b, int count):
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += a[i] * b[i]
    return total


cdef void mirror_upper(double* P, int n):
    cdef int i, j
    for i in range(n):
        for j in range(i):
            P[i * n + j] = P[j * n + i]


cdef void cholesky(double* P, double* U, int n):
    """P = Uᵀ U, so a row of U is a column of the usual factor.

    Where rounding has eaten a pivot, P's diagonal is raised by that much, to stay positive.
    """
    cdef double* row
    cdef double floor, factor
    cdef int i, j
    for i in range(n):
        row = U + i * n
        clear(row, i)
        copy(row + i, P + i * n + i, n - i)
        for j in range(i):
            accumulate(row + i, -U[j * n + i], U + j * n + i, n - i)
        floor = 1e-14 * fabs(P[i * n + i]) + 1e-300
        if row[i] < floor:
            floor += fabs(row[i])
            P[i * n + i] += floor - row[i]
            row[i] = floor
        factor = 1 / sqrt(row[i])
        for j in range(i, n):
            row[j] *= factor


cdef inline void solve_lower(const double* U, double* b, int n):
    """b ← U⁻ᵀ b."""
    cdef int i
    for i in range(n):
        b[i] /= U[i * n + i]
        accumulate(b + i + 1, -b[i], U + i * n + i + 1, n - i - 1)


cdef inline void solve_upper(const double* U, double* b, int n):
    """b ← U⁻¹ b."""
    cdef int i
    for i in range(n - 1, -1, -1):
        b[i] = (b[i] - inner(U + i * n + i + 1, b + i + 1, n - i - 1)) / U[i * n + i]


cdef void gram(double* P, const double* rows, int count, int n):
    """P = Σ row rowᵀ."""
    cdef int i, j
    clear(P, n * n)
    for j in range(count):
        for i in range(n):
            accumulate(P + i * n + i, rows[j * n + i], rows + j * n + i, n - i)
    mirror_upper(P, n)


cdef void congruence(double* P, const double* T, int rows, int n):
    """P ← T P Tᵀ, where T is given by its first rows and is the identity below them."""
    cdef double[MAX_SQUARE] TP
    cdef double[MAX_STATES] corner
    cdef int i, j
    clear(TP, rows * n)
    for i in range(rows):
        for j in range(n):
            if T[i * n + j] != 0:
                accumulate(&TP[i * n], T[i * n + j], P + j * n, n)
    for i in range(rows):
        for j in range(i, rows):
            corner[j] = inner(&TP[i * n], T + j * n, n)
        copy(P + i * n + i, &corner[i], rows - i)
        copy(P + i * n + rows, &TP[i * n + rows], n - rows)
    mirror_upper(P, n)
