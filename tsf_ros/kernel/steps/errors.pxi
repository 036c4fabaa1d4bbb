# The covariance of the IMU's states as users think of their errors: the motion's on the world's
# axes, and each bias's own. It is far smaller than the belief's, and needs no catching up.

cdef enum:
    E_ATTITUDE = 0
    E_GYRO_BIAS = 3
    E_GYRO_GAIN = 6
    E_ACCEL_BIAS = 15
    E_VELOCITY = 18
    E_POSITION = 21
    MAX_ERRORS = 24
    FEW_ERRORS = 15  # for an attitude filter

cdef struct Errors:
    int n
    int index[MAX_ERRORS]  # in ξ; −1 for a state that is not carried
    double P[MAX_ERRORS * MAX_ERRORS]


cdef inline void index_errors(Errors* e, int start, int offset, int size) noexcept:
    cdef int i
    for i in range(size):
        e.index[start + i] = offset + i if offset or start == E_ATTITUDE else -1


cdef void own_bias_errors(const Layout* at, const Element* g, double sign, Errors* e) noexcept:
    """Under the semidirect law a bias's own error is u + δ × bias. A sign of −1 undoes this."""
    cdef Vec bias
    cdef double* P = e.P
    cdef int i, start, n = e.n
    for start in (E_GYRO_BIAS, E_ACCEL_BIAS):
        if start < n and 0 < e.index[start] < at.turning:
            bias = scale(sign, read(g, e.index[start]))
            for i in range(n):
                store(P + i * n + start, add(load(P + i * n + start), cross(load(P + i * n), bias)))
            for i in range(n):
                store_column(P + start * n + i, n, add(
                    load_column(P + start * n + i, n), cross(load_column(P + i, n), bias)))


cdef void gather_errors(
    const Layout* at, const Element* g, const double* P, int n, Errors* e
) noexcept:
    """The first n of them as the backlog began, with the motion's still on the IMU's axes."""
    cdef int i, j
    e.n = n
    index_errors(e, E_ATTITUDE, 0, 3)
    index_errors(e, E_GYRO_BIAS, at.gyro_bias, 3)
    index_errors(e, E_GYRO_GAIN, at.gyro_gain, 9)
    index_errors(e, E_ACCEL_BIAS, at.accel_bias, 3)
    index_errors(e, E_VELOCITY, at.velocity, 3)
    index_errors(e, E_POSITION, at.position, 3)
    for i in range(n):
        for j in range(n):
            e.P[i * n + j] = P[e.index[i] * at.n + e.index[j]] if min(
                e.index[i], e.index[j]) >= 0 else 0
    own_bias_errors(at, g, 1, e)


cdef inline Mat error_block(const Errors* e, int row, int column) noexcept:
    cdef const double* corner = &e.P[row * e.n + column]
    return mat(load(corner), load(corner + e.n), load(corner + 2 * e.n))


cdef inline void put_block(double* P, int n, int row, int column, Mat block) noexcept:
    """And its mirror image."""
    cdef double* corner = P + row * n + column
    store(corner, block.x)
    store(corner + n, block.y)
    store(corner + 2 * n, block.z)
    corner = P + column * n + row
    store_column(corner, n, block.x)
    store_column(corner + 1, n, block.y)
    store_column(corner + 2, n, block.z)


cdef inline int motion_error(int row) noexcept:
    return row if row < 3 else E_VELOCITY + row - 3


cdef void move_errors(const double* T, Errors* e) noexcept:
    """T has a row for each error of the attitude, the velocity and the position."""
    cdef double[9 * MAX_ERRORS] TP
    cdef int i, j, n = MAX_ERRORS
    multiply(TP, T, e.P, 9, n, n)
    for i in range(9):
        for j in range(n):
            e.P[motion_error(i) * n + j] = e.P[j * n + motion_error(i)] = TP[i * n + j]
    for i in range(9):
        for j in range(i + 1):
            e.P[motion_error(i) * n + motion_error(j)] = e.P[
                motion_error(j) * n + motion_error(i)] = inner(&TP[i * n], T + j * n, n)


cdef inline Mat moved_attitude_errors(const Vec* columns, const Errors* e) noexcept:
    """The attitude's corner of that, which is all that an attitude filter publishes."""
    cdef Mat half = scale_mat(0, identity())
    cdef Vec below
    cdef int i, j
    for i in range(FEW_ERRORS):
        below = scale(e.P[i * (FEW_ERRORS + 1)] / 2, columns[i])
        for j in range(i):
            below = add_scaled(below, e.P[i * FEW_ERRORS + j], columns[j])
        half = blend(1, half, 1, outer(columns[i], below))
    return blend(1, half, 1, transposed(half))


cdef void present_errors(const Model* model, const Element* g, Backlog* log, Errors* e) noexcept:
    """What `work_off_backlog` would make of those gathered, all on the world's axes."""
    cdef double[9 * MAX_ERRORS] T
    cdef double[MAX_ERRORS] half_noise
    cdef Vec[MAX_ERRORS] columns
    cdef int i, j, n = e.n
    if log.duration == 0:
        begin_backlog(&model.at, g, log)
    cdef double limit = gyro_noise_turn(model, log)
    cdef bint[3] is_noise = [
        fabs(log.angle.x) < limit, fabs(log.angle.y) < limit, fabs(log.angle.z) < limit]
    for i in range(n):
        j = e.index[i]
        half_noise[i] = model.variance_rate[j if j > 2 else 0] * log.duration / 2 if j >= 0 else 0
        e.P[i * (n + 1)] += half_noise[i]
        if E_GYRO_GAIN <= i < E_ACCEL_BIAS and is_noise[i % 3]:
            j = -1
        columns[i] = log.attitude[j] if j >= 0 else vec(0, 0, 0)
        if n == MAX_ERRORS:
            store_column(&T[i], n, columns[i])
            store_column(&T[3 * n + i], n, log.velocity[j] if j >= 0 else vec(0, 0, 0))
            store_column(&T[6 * n + i], n, log.position[j] if j >= 0 else vec(0, 0, 0))
    if n == MAX_ERRORS:
        move_errors(T, e)
    else:
        put_block(e.P, n, 0, 0, moved_attitude_errors(columns, e))
    for i in range(min(n, E_VELOCITY)):
        e.P[i * (n + 1)] += half_noise[i]
    for i in range(E_VELOCITY, n, 3):
        add_block(&e.P[i * (n + 1)], n, turned_variances(transposed(g.R), load(&half_noise[i])))


cdef void scatter_errors(const Layout* at, const Element* g, Errors* e, double* P) noexcept:
    """Back into ξ's coordinates, in which the sensors' states are left as they are."""
    cdef double[9 * MAX_ERRORS] T
    cdef int i, j, n = e.n
    clear(T, 9 * n)
    for i in range(0, 9, 3):
        add_block(&T[i * n + motion_error(i)], n, g.R if i else scale_mat(-1, g.R))
    move_errors(T, e)
    own_bias_errors(at, g, -1, e)
    for i in range(n):
        for j in range(n):
            if min(e.index[i], e.index[j]) >= 0:
                P[e.index[i] * at.n + e.index[j]] = e.P[i * n + j]
