# The integral of a filter's twist, which no correction of the filter's pose can make jump.

cdef double LEVELLING_RATE = 2.0  # 1/s
cdef double CATCH_UP_RATE = 5.0  # 1/s
cdef double SLOPE_STDDEV = 0.01
cdef double LEAST_VARIANCE = 1e-6


cdef struct Drift:  # of x, y and yaw
    Mat white
    Vec by_gyro_bias, by_gyro_gain, by_wheel_gain  # the effect of one sigma of each
    double height


cdef inline Vec swung(Vec error, Vec step) noexcept:
    """An error of yaw turns each further step."""
    return vec(error.x - error.z * step.y, error.y + error.z * step.x, error.z)


cdef inline Mat swung_rows(Mat m, Vec step) noexcept:
    return mat(swung(m.x, step), swung(m.y, step), swung(m.z, step))


cdef inline Mat plus_square(Mat m, Vec v) noexcept:
    return blend(1, m, 1, square(v))


cdef inline Mat plus_bent_square(Mat m, Vec v) noexcept:
    """Errors of yaw bend the track into an arc, which a linear error would leave out."""
    return plus_square(plus_square(m, v), scale(sqrt(0.75) * v.z, vec(-v.y, v.x, 0)))


@cython.final
@cython.auto_pickle(True)
cdef class Odometer:
    """The body's pose in a level frame that starts where the body does, and faces as it does."""

    cdef Mat to_body, R_odom_body
    cdef Vec origin, position, velocity, rolled
    cdef Drift drift
    cdef bint started, is_flat

    def __init__(self, tuple to_body, tuple origin, bint is_flat=False):
        self.is_flat = is_flat
        self.remount(to_body, origin)

    def remount(self, tuple to_body, tuple origin):
        """The body's mounting, as for `Filter.read_out`. Its place and its yaw carry on."""
        self.started, self.velocity = False, vec(0, 0, 0)
        self.to_body = mat(unpack(to_body[0]), unpack(to_body[1]), unpack(to_body[2]))
        self.origin = unpack(origin)

    def __copy__(self):
        cdef Odometer twin = Odometer.__new__(Odometer)
        twin.to_body, twin.R_odom_body, twin.origin = self.to_body, self.R_odom_body, self.origin
        twin.position, twin.velocity, twin.rolled = self.position, self.velocity, self.rolled
        twin.drift, twin.started, twin.is_flat = self.drift, self.started, self.is_flat
        return twin

    def place(self, position, double yaw):
        cdef Turn t = turn(vec(0, 0, yaw - atan2(self.R_odom_body.y.x, self.R_odom_body.x.x)))
        self.position = unpack(position)
        self.R_odom_body = product(exp_matrix(&t), self.R_odom_body)
        memset(&self.drift, 0, sizeof(Drift))

    def put(self, Pose pose):
        """Take this pose, and keep the drift."""
        self.position = pose.t
        self.R_odom_body = transposed(
            mat(rotate(pose.q, axis(0)), rotate(pose.q, axis(1)), rotate(pose.q, axis(2))))

    def advance(
        self, Filter source, double dt, bint moves, bint turns, Rolling rolling, Floor floor,
        bint catches_up, double gain_stddev, double memory_s, double slip_rate,
    ):
        """Take the twist of the last dt seconds.

        With `catches_up`, it gradually makes up what late wheels have added to the source's path.
        Errors of velocity last for `memory_s`, except for a scale error of `gain_stddev`.
        `slip_rate` is a further variance of the position, per second.
        """
        cdef Vec up = apply(source.mean.R, axis(2)), none = vec(0, 0, 0)
        cdef Vec rate = source.rate_now() if turns else none, velocity = none, step, owed
        cdef double rise
        cdef Turn yaw
        cdef Turn t = turn(scale(dt, apply(self.to_body, rate)))
        if not self.started:
            yaw = turn(vec(0, 0, atan2(self.R_odom_body.y.x, self.R_odom_body.x.x)))
            self.R_odom_body = product(exp_matrix(&yaw), level_rotation(apply(self.to_body, up)))
            self.started = True
        cdef Mat R = product(self.R_odom_body, exp_matrix(&t))
        t = turn(scale(-expm1(-LEVELLING_RATE * dt),
                       cross(apply(R, apply(self.to_body, up)), axis(2))))
        R = orthonormalized(product(exp_matrix(&t), R))
        cdef Mat before = product(self.R_odom_body, self.to_body), after = product(R, self.to_body)
        if moves and rolling is None:
            velocity = add(read(&source.mean, source.model.at.velocity), cross(rate, self.origin))
        elif moves:
            velocity = add(rolling.velocity, cross(rate, sub(self.origin, rolling.lever)))
        step = scale(dt / 2, add(self.velocity, velocity))
        if catches_up:
            self.rolled = add(self.rolled, add_scaled(step, -dt, cross(rate, self.origin)))
            owed = scale(-expm1(-CATCH_UP_RATE * dt), sub(source.rolled, self.rolled))
            self.rolled, step = add(self.rolled, owed), add(step, owed)
        else:
            self.rolled = source.rolled
        rise = dot(up, step) if floor is None else floor.rise(up, step)
        step = apply(blend(0.5, before, 0.5, after), step)
        step.z = rise
        if not isfinite(dot(step, step) + dot(R.x, R.y)):
            return
        self.R_odom_body, self.position, self.velocity = R, add(self.position, step), velocity
        if turns:
            self.add_heading_errors(source, up, step, dot(up, rate) * dt, dt)
        if moves:
            self.add_travel_errors(source, step, gain_stddev, 2 * memory_s * dt, slip_rate * dt)
            self.drift.height += SLOPE_STDDEV * sqrt(dot(step, step))

    cdef void add_heading_errors(
        self, Filter source, Vec up, Vec step, double angle, double dt
    ) noexcept:
        cdef const Layout* at = &source.model.at
        cdef Drift* d = &self.drift
        cdef double[MAX_STATES] row
        cdef int i
        d.white = swung_rows(transposed(swung_rows(d.white, step)), step)
        d.white.z.z += source.model.variance_rate[0] * dt
        d.by_gyro_bias, d.by_gyro_gain = swung(d.by_gyro_bias, step), swung(d.by_gyro_gain, step)
        d.by_gyro_bias.z += sqrt(source.own_variance_along(at.gyro_bias, up)) * dt
        if at.gyro_gain:
            for i in range(3):
                store(&row[3 * i], scale(dot(up, axis(i)), up))
            d.by_gyro_gain.z += sqrt(source.variance_along(row, at.gyro_gain, 9)) * angle

    cdef void add_travel_errors(
        self, Filter source, Vec step, double gain_stddev, double squared_s, double slip
    ) noexcept:
        cdef int offset = source.model.at.velocity
        cdef double variance = (source.own_variance_along(offset, self.to_body.x)
                                + source.own_variance_along(offset, self.to_body.y)
                                - gain_stddev ** 2 * dot(self.velocity, self.velocity)) / 2
        variance = max(variance, 0)
        self.drift.white.x.x += variance * squared_s + slip
        self.drift.white.y.y += variance * squared_s + slip
        self.drift.by_wheel_gain = add_scaled(
            self.drift.by_wheel_gain, gain_stddev, vec(step.x, step.y, 0))

    def read_out(self, double tilt_variance, bint moves):
        """The position, the quaternion and the 6×6 covariance, flat."""
        cdef double[43] out
        cdef double* P = &out[7]
        cdef Drift* d = &self.drift
        cdef Mat C = plus_bent_square(plus_bent_square(d.white, d.by_gyro_bias), d.by_gyro_gain)
        cdef int i
        C = plus_square(C, d.by_wheel_gain)
        store(out, self.position)
        store_quaternion(&out[3], self.R_odom_body)
        if self.is_flat:
            out[2] = 0
            store_yaw(&out[3], self.R_odom_body)
        clear(P, 36)
        P[0], P[1], P[5], P[7], P[11], P[35] = C.x.x, C.x.y, C.x.z, C.y.y, C.y.z, C.z.z
        P[14] = d.height ** 2 + min(d.white.x.x, d.white.y.y)
        P[21] = P[28] = tilt_variance
        for i in range(6):
            P[7 * i] += UNKNOWN_VARIANCE if i < 3 and not moves else LEAST_VARIANCE
        mirror_upper(P, 6)
        return as_array(out, 43)


cdef Mat level_rotation(Vec up) noexcept:
    """From the body to a frame in which its yaw is zero."""
    cdef Turn roll = turn(vec(atan2(up.y, up.z), 0, 0))
    cdef Turn pitch = turn(vec(0, atan2(-up.x, sqrt(up.y * up.y + up.z * up.z)), 0))
    return product(exp_matrix(&pitch), exp_matrix(&roll))
