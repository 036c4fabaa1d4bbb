# The group (SO(3) ⋉ R³ᵏ) × Rᵐ, as in lie/family.py, and the sigma points on its algebra.

cdef struct Layout:  # as models/layout.py; an offset of 0 means absent
    int n
    int turning  # 3 + 3k: where the plain numbers start
    int gyro_bias, velocity, position, accel_bias, gyro_gain
    int world_vectors  # from here to `turning`, the sensors' vectors that are fixed in the world

cdef struct Element:
    Mat R
    double x[MAX_STATES]  # indexed like ξ; the first three stay 0, so an absent vector reads as 0

cdef struct Settings:  # as filter/settings.py
    bint unscented_propagation, unscented_whitening
    int update_iterations
    double whitening_tolerance
    double spread, weight, centre_weight
    Vec yaw_axis


cdef inline Vec read(const Element* g, int offset) noexcept:
    return load(&g.x[offset])


cdef inline void move(
    const Layout* at, const Turn* t, const double* xi, const Element* mean, Element* g
) noexcept:
    """g = exp(ξ) mean, where t is ξ's rotation. The two elements may be one."""
    cdef Mat E
    cdef int i, start = 3
    g.R = mean.R
    if t.squared > 0:
        E = exp_matrix(t)
        g.R = product(E, mean.R)
        for i in range(3, at.turning, 3):
            store(&g.x[i], add(apply(E, read(mean, i)), left_jacobian(t, load(xi + i))))
        start = at.turning
    clear(g.x, 3)
    for i in range(start, at.n):
        g.x[i] = mean.x[i] + xi[i]


cdef inline void retract(
    const Layout* at, const double* xi, const Element* mean, Element* g
) noexcept:
    cdef Turn t = turn(load(xi))
    move(at, &t, xi, mean, g)


cdef inline void divide(const Layout* at, Element* g, const Element* divisor) noexcept:
    """g ← g divisor⁻¹."""
    cdef int i
    g.R = product(g.R, transposed(divisor.R))
    for i in range(3, at.turning, 3):
        store(&g.x[i], sub(read(g, i), apply(g.R, read(divisor, i))))
    for i in range(at.turning, at.n):
        g.x[i] -= divisor.x[i]


cdef inline void logarithm(const Layout* at, const Element* g, double* xi) noexcept:
    cdef Turn t = turn(log_rotation(g.R))
    cdef Mat W = w_matrix(&t)
    cdef int i
    store(xi, t.delta)
    for i in range(3, at.turning, 3):
        store(xi + i, apply(W, read(g, i)))
    copy(xi + at.turning, &g.x[at.turning], at.n - at.turning)


cdef inline void exponential(const Layout* at, const double* xi, double sign, Element* g) noexcept:
    """g = exp(sign ξ)."""
    cdef double[MAX_STATES] signed_xi
    cdef int i
    g.R = identity()
    for i in range(at.n):
        g.x[i], signed_xi[i] = 0, sign * xi[i]
    retract(at, signed_xi, g, g)


cdef inline void difference(
    const Layout* at, const Element* g, const Element* mean, double* xi
) noexcept:
    """ξ = log(g mean⁻¹)."""
    cdef Element quotient = g[0]
    divide(at, &quotient, mean)
    logarithm(at, &quotient, xi)


cdef void apply_adjoint(const Layout* at, const Element* g, double* X, int columns) noexcept:
    """X ← Ad(g) X, for the first columns of an n × n matrix."""
    cdef double[3 * MAX_STATES] turned
    cdef Mat R = g.R
    cdef Vec x, column
    cdef double* rows
    cdef int i, j, n = at.n
    for j in range(columns):
        column = apply(R, load_column(X + j, n))
        store_column(&turned[j], MAX_STATES, column)
    for i in range(3):
        copy(X + i * n, &turned[i * MAX_STATES], columns)
    for i in range(3, at.turning, 3):
        x, rows = read(g, i), X + i * n
        for j in range(columns):
            column = cross(x, load_column(&turned[j], MAX_STATES))
            store_column(rows + j, n, add(column, apply(R, load_column(rows + j, n))))


cdef void adjoint_congruence(const Layout* at, const Element* g, double* P) noexcept:
    """P ← Ad(g) P Ad(g)ᵀ."""
    cdef int i, j, n = at.n
    apply_adjoint(at, g, P, n)
    for i in range(at.turning):
        for j in range(i):
            P[i * n + j], P[j * n + i] = P[j * n + i], P[i * n + j]
    apply_adjoint(at, g, P, at.turning)
    mirror_upper(P, n)


cdef inline void sigma_point(
    const Settings* how, const double* mean, const double* root, int index, int n, double* point
) noexcept:
    """Point 0 is the mean; 1 to n add a row of `root`, and the rest subtract one."""
    cdef double step = -how.spread if index > n else how.spread if index else 0
    cdef const double* row = root + max(index - 1 - n * (index > n), 0) * n
    cdef int i
    for i in range(n):
        point[i] = mean[i] + step * row[i]


cdef inline void sigma_mean(
    const Settings* how, const double* values, int n, int size, double* mean
) noexcept:
    clear(mean, size)
    combine(mean, 1, &how.weight, 0, values + size, size, 2 * n, size)
    accumulate(mean, how.centre_weight, values, size)


cdef inline void sigma_covariance(
    const Settings* how, double* values, const double* mean, int n, int size, double* covariance
) noexcept:
    """Overwrites the values. A negative centre weight is left out, to stay positive."""
    cdef double rim = sqrt(how.weight), centre = sqrt(max(how.centre_weight, 0))
    cdef int index, i
    for index in range(2 * n + 1):
        for i in range(size):
            values[index * size + i] = (
                (values[index * size + i] - mean[i]) * (rim if index else centre))
    gram(covariance, values, 2 * n + 1, size)
