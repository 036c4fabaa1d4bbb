# Rows of the Kalman gain that are set to zero, as in Schmidt's consider filter. The covariance
# stays true, as Joseph's form holds for any gain.

cpdef enum Spared:
    NOTHING
    HEADING  # and the gyro's errors about the vertical
    POSE  # the position, the heading and the sensors' states
    POSE_AND_YAW_RATE  # and the gyro's gain, and its bias about the body's z


cdef void spare(const Layout* at, const Element* mean, Spared spared, Vec z, double* xi) noexcept:
    """Take out of a correction ξ whatever would change the spared states."""
    cdef double[MAX_STATES] given
    cdef Vec up = apply(mean.R, axis(2)), delta = load(xi), column
    cdef double yaw = dot(up, delta)
    cdef int i, offset
    copy(given, xi, at.n)
    if spared == HEADING:
        z = up
    else:
        clear(xi, at.n)
    delta = add_scaled(delta, -yaw, up)
    store(xi, delta)
    # Without the turn, these would change on the IMU's axes.
    for offset in (at.velocity, at.gyro_bias, at.accel_bias):
        if offset and not (spared == HEADING and offset == at.velocity):
            column = cross(read(mean, offset), up) if offset < at.turning else vec(0, 0, 0)
            store(xi + offset, add_scaled(load(&given[offset]), -yaw, column))
    # On a floor, rocking is all that the gain would learn from: it would shrink hour by hour.
    if at.gyro_gain and spared != POSE_AND_YAW_RATE:
        copy(xi + at.gyro_gain, &given[at.gyro_gain], 9)
    if spared == POSE:
        return
    # About a fixed axis, as corrections across a swaying vertical would add up along it.
    if at.gyro_bias:
        column = load(xi + at.gyro_bias)
        if at.gyro_bias < at.turning:
            column = add(column, cross(delta, read(mean, at.gyro_bias)))
        store(xi + at.gyro_bias, add_scaled(load(xi + at.gyro_bias), -dot(z, column), z))
    for i in range(at.gyro_gain, at.gyro_gain + 3 if at.gyro_gain else 0):
        column = vec(xi[i], xi[i + 3], xi[i + 6])
        store_column(xi + i, 3, add_scaled(column, -dot(z, column), z))
