# The belief as ROS wants it, for a body on which the IMU is mounted. estimators/estimate.py says
# where each part lies in the output.

cdef enum:
    READOUT_SIZE = 101
    UNKNOWN_VARIANCE = 1000000


cdef void project(const double* J, const double* P, int rows, int n, double* out):
    """out = J P Jᵀ."""
    cdef double[6 * MAX_STATES] JP
    cdef int i, j
    multiply(JP, J, P, rows, n, n)
    for i in range(rows):
        for j in range(i, rows):
            out[i * rows + j] = inner(&JP[i * n], J + j * n, n)
    mirror_upper(out, rows)


cdef inline void store_quaternion(double* target, Mat R):
    cdef Quaternion q = quaternion(R)
    store(target, q.v)
    target[3] = q.w


cdef struct Body:
    Mat from_imu
    Vec origin  # on the IMU's axes
    bint moves  # or else its position and velocity are not estimated


cdef inline void project_motion(const double* J, const double* P, int n, bint moves, double* out):
    """The 6×6 covariance of a linear and an angular part, of which the first may be unknown."""
    cdef double[9] angular
    if moves:
        project(J, P, 6, n, out)
        return
    project(J + 3 * n, P, 3, n, angular)
    clear(out, 36)
    out[0] = out[7] = out[14] = UNKNOWN_VARIANCE
    add_block(out + 21, 6, load_mat(angular))


cdef void read_out(
    const Layout* at, const Element* g, const double* P, Vec gyro, const Body* body,
    double rate_variance, double stamp_stddev, double* out,
):
    cdef double[6 * MAX_STATES] J
    cdef Mat to_world = transposed(g.R), to_body = body.from_imu
    cdef Vec rate = corrected_rate(at, g, gyro), raw = sub(gyro, read(g, at.gyro_bias))
    cdef Vec velocity = read(g, at.velocity), origin = body.origin
    cdef int i, n = at.n
    cdef double* lower = &J[3 * n]

    store_quaternion(out, transposed(product(to_body, g.R)))
    store_quaternion(out + 4, to_world)
    clear(out + 8, 6)
    if body.moves:
        store(out + 8, apply(to_world, add(read(g, at.position), origin)))
        store(out + 11, apply(to_body, add(velocity, cross(rate, origin))))
    store(out + 14, apply(to_body, rate))
    store(out + 17, read(g, at.gyro_bias))

    clear(J, 6 * n)
    add_block(J, n, times_hat(to_world, origin))
    if at.position:
        add_block(&J[at.position], n, to_world)
    add_block(lower, n, scale_mat(-1, to_world))
    project_motion(J, P, n, body.moves, out + 20)
    cdef Vec lag = scale(stamp_stddev, apply(to_world, rate))
    add_block(out + 41, 6, mat(scale(lag.x, lag), scale(lag.y, lag), scale(lag.z, lag)))

    clear(J, 6 * n)
    add_block(J, n, times_hat(to_body, scale(-1, velocity)))
    if at.velocity:
        add_block(&J[at.velocity], n, to_body)
    put_bias_error(at, g, scale_mat(-1, to_body), lower)
    if at.gyro_gain:
        for i in range(9):
            store_column(
                lower + at.gyro_gain + i, n,
                scale(dot(raw, axis(i % 3)), apply(to_body, axis(i // 3))))
    project_motion(J, P, n, body.moves, out + 56)
    add_block(out + 77, 6, scale_mat(rate_variance, mat(axis(0), axis(1), axis(2))))

    clear(J, 3 * n)
    put_bias_error(at, g, mat(axis(0), axis(1), axis(2)), J)
    project(J, P, 3, n, out + 92)


cdef inline void put_bias_error(const Layout* at, const Element* g, Mat M, double* J):
    """M times the gyro bias's own error, which under the semidirect law is u + δ × bias."""
    if at.gyro_bias:
        add_block(&J[at.gyro_bias], at.n, M)
    if at.gyro_bias < at.turning:
        add_block(J, at.n, times_hat(M, scale(-1, read(g, at.gyro_bias))))
