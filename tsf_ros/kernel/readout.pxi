# The belief as ROS wants it, for a body on which the IMU is mounted.

cdef enum:  # estimators/estimate.py and batch/track.py name these
    R_ORIENTATION = 0
    R_IMU_ORIENTATION = 4
    R_POSITION = 8
    R_VELOCITY = 11
    R_RATE = 14
    R_GYRO_BIAS = 17
    R_POSE_COVARIANCE = 20
    R_TWIST_COVARIANCE = 56
    R_GYRO_BIAS_COVARIANCE = 92
    R_ACCEL_BIAS = 101
    R_ACCEL_BIAS_COVARIANCE = 104
    MAX_READOUT = 113
    UNKNOWN_VARIANCE = 1000000

cdef double BENDING_VARIANCE = (3 * M_PI / 180) ** 2


cdef inline void store_quaternion(double* target, Mat R) noexcept:
    cdef Quaternion q = quaternion(R)
    store(target, q.v)
    target[3] = q.w


cdef inline void store_yaw(double* target, Mat R) noexcept:
    cdef double half = atan2(R.y.x, R.x.x) / 2
    target[0], target[1], target[2], target[3] = 0, 0, sin(half), cos(half)


cdef inline Mat with_attitude(const Errors* e, Mat by_attitude, int own, int column) noexcept:
    """The covariance of an error plus a multiple of the attitude's, with another."""
    return blend(1, product(by_attitude, error_block(e, E_ATTITUDE, column)),
                 1, error_block(e, own, column))


cdef inline Mat own_with_attitude(const Errors* e, Mat by_attitude, int own) noexcept:
    """That of the sum itself."""
    return blend(1, times_transposed(with_attitude(e, by_attitude, own, E_ATTITUDE), by_attitude),
                 1, with_attitude(e, by_attitude, own, own))


cdef inline Mat with_rate(const Errors* e, Vec raw_rate, int column) noexcept:
    """The covariance of the rate's error, on the IMU's axes, with another."""
    return blend(-1, error_block(e, E_GYRO_BIAS, column), 1, mat(
        apply_transposed(error_block(e, E_GYRO_GAIN, column), raw_rate),
        apply_transposed(error_block(e, E_GYRO_GAIN + 3, column), raw_rate),
        apply_transposed(error_block(e, E_GYRO_GAIN + 6, column), raw_rate)))


cdef inline Mat own_with_rate(const Errors* e, Vec raw_rate) noexcept:
    return blend(-1, transposed(with_rate(e, raw_rate, E_GYRO_BIAS)), 1, mat(
        apply(with_rate(e, raw_rate, E_GYRO_GAIN), raw_rate),
        apply(with_rate(e, raw_rate, E_GYRO_GAIN + 3), raw_rate),
        apply(with_rate(e, raw_rate, E_GYRO_GAIN + 6), raw_rate)))


cdef inline Mat turned(Mat R, Mat covariance) noexcept:
    return times_transposed(product(R, covariance), R)


cdef inline void begin_unknown(double* P) noexcept:
    """A 6×6 covariance whose linear part is not estimated."""
    clear(P, 36)
    P[0] = P[7] = P[14] = UNKNOWN_VARIANCE


@cython.final
@cython.auto_pickle(True)
cdef class Readout:
    """All that an estimate needs beside the kernel."""

    cdef Mat to_body
    cdef Vec origin  # the body's, on the IMU's axes
    cdef bint navigates, moves, has_heading, is_flat
    cdef double stamp_stddev, gyro_density, excess_heading_stddev
    cdef double outside[36]
    cdef readonly int size

    def __init__(self, tuple body_from_imu, bint navigates, bint is_flat, double stamp_stddev):
        to_body, origin = body_from_imu
        self.to_body = mat(unpack(to_body[0]), unpack(to_body[1]), unpack(to_body[2]))
        self.origin, self.stamp_stddev = unpack(origin), stamp_stddev
        self.navigates, self.is_flat = navigates, is_flat
        self.size = MAX_READOUT if navigates else R_ACCEL_BIAS

    def given(self, bint moves, bint has_heading, double gyro_density, spread):
        """A copy for the present state of the filter.

        `spread` is the pose's error outside the kernel: six variances, a further covariance or
        None, and what the heading's standard deviation has grown beyond the kernel's.
        """
        cdef Readout twin = Readout.__new__(Readout)
        cdef int i
        twin.to_body, twin.origin, twin.stamp_stddev = self.to_body, self.origin, self.stamp_stddev
        twin.navigates, twin.is_flat, twin.size = self.navigates, self.is_flat, self.size
        twin.moves, twin.has_heading, twin.gyro_density = moves, has_heading, gyro_density
        variances, covariance, twin.excess_heading_stddev = spread
        if covariance is not None:
            fill(twin.outside, covariance, 36)
        for i in range(6):
            twin.outside[7 * i] += variances[i]
        return twin

    def of(self, Filter source, double period_s):
        """The body's state and covariances, flat. Raises if they are not finite."""
        cdef Errors start
        result = empty(self.size)
        self.gather(source, &start)
        if not self.write(source, &start, period_s, numbers_of(result)):
            raise FloatingPointError("the state is not finite")
        return result

    def spread(self, double heading_variance):
        """The pose covariance that it adds to that of a kernel with this variance."""
        result = as_array(self.outside, 36).reshape(6, 6)
        result[5, 5] += self.excess_variance(heading_variance)
        return result

    cdef inline void gather(self, Filter source, Errors* start) noexcept:
        gather_errors(&source.model.at, &source.mean, source.P(),
                      MAX_ERRORS if self.navigates else FEW_ERRORS, start)

    cdef bint write(
        self, Filter source, const Errors* start, double period_s, double* out
    ) noexcept:
        cdef Errors now
        memcpy(&now, start, <char*>&now.P[start.n * start.n] - <char*>&now)
        present_errors(&source.model, &source.mean, &source.backlog, &now)
        self.write_means(&source.model.at, &source.mean, source.sample.gyro, out)
        self.write_covariances(
            &source.model.at, &source.mean, source.sample.gyro, &now, period_s, out)
        return isfinite(inner(out, out, self.size))

    cdef void write_means(self, const Layout* at, const Element* g, Vec gyro, double* out) noexcept:
        cdef Mat to_world = transposed(g.R), R = transposed(product(self.to_body, g.R))
        cdef Vec rate = corrected_rate(at, g, gyro)
        store_quaternion(out + R_ORIENTATION, R)
        store_quaternion(out + R_IMU_ORIENTATION, to_world)
        clear(out + R_POSITION, 6)
        if self.moves:
            store(out + R_POSITION, apply(to_world, add(read(g, at.position), self.origin)))
            store(out + R_VELOCITY,
                  apply(self.to_body, add(read(g, at.velocity), cross(rate, self.origin))))
        store(out + R_RATE, apply(self.to_body, rate))
        store(out + R_GYRO_BIAS, read(g, at.gyro_bias))
        if self.navigates:
            store(out + R_ACCEL_BIAS, read(g, at.accel_bias))
        if self.is_flat:
            store_yaw(out + R_ORIENTATION, R)
            out[R_POSITION + 2] = out[R_VELOCITY + 2] = out[R_RATE] = out[R_RATE + 1] = 0

    cdef void write_covariances(
        self, const Layout* at, const Element* g, Vec gyro, const Errors* e, double period_s,
        double* out,
    ) noexcept:
        self.write_pose_covariance(g, corrected_rate(at, g, gyro), e, out + R_POSE_COVARIANCE)
        self.write_twist_covariance(at, g, gyro, e, out + R_TWIST_COVARIANCE)
        add_block(out + R_TWIST_COVARIANCE + 21, 6,
                  scale_mat(self.gyro_density ** 2 / (period_s or 0.01), identity()))
        store_mat(out + R_GYRO_BIAS_COVARIANCE, error_block(e, E_GYRO_BIAS, E_GYRO_BIAS))
        if self.navigates:
            store_mat(out + R_ACCEL_BIAS_COVARIANCE, error_block(e, E_ACCEL_BIAS, E_ACCEL_BIAS))

    cdef void write_pose_covariance(
        self, const Element* g, Vec rate, const Errors* e, double* P
    ) noexcept:
        cdef Mat swing = times_hat(identity(), apply_transposed(g.R, scale(-1, self.origin)))
        begin_unknown(P)
        put_block(P, 6, 3, 3, error_block(e, E_ATTITUDE, E_ATTITUDE))
        if self.moves:
            put_block(P, 6, 0, 0, own_with_attitude(e, swing, E_POSITION))
            put_block(P, 6, 0, 3, with_attitude(e, swing, E_POSITION, E_ATTITUDE))
        mirror_upper(P, 6)
        P[35] += self.excess_variance(P[35])
        accumulate(P, 1, self.outside, 36)
        add_block(P + 21, 6, square(scale(self.stamp_stddev, apply_transposed(g.R, rate))))
        if self.navigates and not (self.moves or self.has_heading):
            P[35] = M_PI ** 2 / 3
        elif self.navigates and P[35] > BENDING_VARIANCE:
            # An error of heading bends the track into an arc, which a linear error leaves out.
            add_block(P, 6, scale_mat(0.75, square(vec(-P[11], P[5], 0))))

    cdef void write_twist_covariance(
        self, const Layout* at, const Element* g, Vec gyro, const Errors* e, double* P
    ) noexcept:
        cdef Vec raw = sub(gyro, read(g, at.gyro_bias))
        cdef Mat swing, from_world, link
        begin_unknown(P)
        put_block(P, 6, 3, 3, turned(self.to_body, own_with_rate(e, raw)))
        if self.moves:
            swing = times_hat(identity(), apply_transposed(g.R, read(g, at.velocity)))
            from_world = product(self.to_body, g.R)
            link = blend(1, times_transposed(with_rate(e, raw, E_ATTITUDE), swing),
                         1, with_rate(e, raw, E_VELOCITY))
            put_block(P, 6, 0, 0, turned(from_world, own_with_attitude(e, swing, E_VELOCITY)))
            put_block(P, 6, 3, 0, times_transposed(product(self.to_body, link), from_world))
        mirror_upper(P, 6)

    cdef inline double excess_variance(self, double inside) noexcept:
        if not self.excess_heading_stddev:
            return 0
        return min(sqrt(inside) + self.excess_heading_stddev, M_PI) ** 2 - inside
