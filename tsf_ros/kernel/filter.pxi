# The class that Python sees: it unpacks arguments and owns the belief.


cdef int fill(double* target, object values, int count) except -1:
    cdef const double[::1] flat = np.ascontiguousarray(values, float).ravel()
    if flat.shape[0] != count:
        raise ValueError(f"expected {count} numbers, not {flat.shape[0]}")
    copy(target, &flat[0], count)
    return 0


cdef object as_array(const double* source, int count):
    array = np.empty(count)
    cdef double[::1] view = array
    copy(&view[0], source, count)
    return array


@cython.final
cdef class Filter:
    """A concentrated Gaussian, with the model and the settings that move it."""

    cdef readonly object layout
    cdef Model model
    cdef Settings how
    cdef Element mean
    cdef Sample sample
    cdef Backlog backlog
    cdef double P[MAX_SQUARE]

    def __init__(self, model, settings, belief):
        cdef Layout* at = &self.model.at
        layout = self.layout = model.layout
        if layout.group.dimension > MAX_STATES:
            raise ValueError(f"the kernel holds at most {MAX_STATES} states")
        at.n, at.turning = layout.group.dimension, 3 + 3 * layout.group.vectors
        at.gyro_bias, at.accel_bias = layout.offset("gyro_bias"), layout.offset("accel_bias")
        at.gyro_gain = layout.offset("gyro_gain")
        at.velocity, at.position = layout.offset("velocity"), layout.offset("position")
        at.local_field, at.earth_field = layout.offset("local_field"), layout.offset("earth_field")
        at.hard_iron, at.mag_delay = layout.offset("hard_iron"), layout.offset("mag_delay")
        at.gps_delay, at.wheel_gain = layout.offset("gps_delay"), layout.offset("wheel_gain")
        at.vehicle = layout.offset("vehicle")
        fill(self.model.variance_rate, np.square(model.density), at.n)
        self.model.gravity = unpack(model.gravity)

        self.how.unscented_propagation = settings.propagation == "unscented"
        self.how.unscented_whitening = settings.whitening == "unscented"
        self.how.update_iterations = settings.update_iterations
        self.how.whitening_tolerance = settings.whitening_tolerance
        cdef double squared = settings.sigma_spread ** 2 if settings.sigma_spread else at.n
        self.how.spread, self.how.weight = sqrt(squared), 1 / (2 * squared)
        self.how.centre_weight = 1 - at.n / squared
        self.set_belief(belief)

    def __copy__(self):
        cdef Filter twin = Filter.__new__(Filter)
        twin.layout, twin.model, twin.how = self.layout, self.model, self.how
        twin.mean, twin.sample, twin.backlog = self.mean, self.sample, self.backlog
        copy(twin.P, self.P, self.model.at.n * self.model.at.n)
        return twin

    def set_belief(self, belief):
        cdef double[9] rotation
        cdef int n = self.model.at.n
        fill(rotation, belief.group.rotation(belief.mean), 9)
        fill(self.mean.x, np.concatenate([np.zeros(3), belief.group.values(belief.mean)]), n)
        fill(self.P, belief.covariance, n * n)
        self.mean.R, self.backlog.duration = load_mat(rotation), 0

    def set_density(self, int offset, int count, double density):
        cdef int i
        self.check_range(offset, count)
        for i in range(offset, offset + count):
            self.model.variance_rate[i] = density * density

    def set_gravity(self, gravity):
        self.model.gravity = unpack(gravity)

    def propagate(self, gyro, accel, double dt):
        """Hold one sample for dt seconds."""
        self.sample.gyro, self.sample.accel = unpack(gyro), unpack(accel)
        if not dt > 0:
            return
        if self.how.unscented_propagation:
            propagate_unscented(&self.model, &self.how, &self.sample, &self.mean, self.P, dt)
        else:
            extend_backlog(&self.model, &self.sample, &self.mean, &self.backlog, dt)

    cpdef void catch_up(self):
        """Bring the covariance up to the mean. Whatever reads or changes it does this first."""
        work_off_backlog(&self.model, &self.mean, self.P, &self.backlog)

    def update(self, Sensor sensor, given, z, noise, double gate=INFINITY):
        """Fuse z, passing over its NaNs; return the squared distance and the log likelihood.

        `noise` is the covariance's diagonal, or all of it by rows. A squared distance beyond the
        gate leaves the belief as it was.
        """
        cdef Measurement m
        cdef int i, j, size = len(z)
        cdef bint diagonal = len(noise) == size
        if size > MAX_ROWS:
            raise ValueError("the measurement is larger than any sensor's")
        m.sensor, m.size = sensor, 0
        self.unpack_given(sensor, given, m.given)
        for i in range(size):
            m.z[m.size], m.rows[m.size] = z[i], i
            m.size += not isnan(m.z[m.size])
        clear(m.noise, m.size * m.size)
        for i in range(m.size):
            if diagonal:
                m.noise[i * m.size + i] = noise[m.rows[i]]
            else:
                for j in range(m.size):
                    m.noise[i * m.size + j] = noise[m.rows[i] * size + m.rows[j]]
        cdef Settings how = self.how
        if sensor == POSITION or sensor == POSE:
            # The adjoint suits sensors that cannot see a turn of the whole world. These can.
            how.unscented_whitening = True
            how.update_iterations = max(how.update_iterations, 2)
        self.catch_up()
        cdef Score score = update(&self.model.at, &how, &m, gate, &self.mean, self.P)
        return score.squared_distance, score.log_likelihood

    def add_noise(self, int offset, variances):
        """Widen the states from `offset` on, each by its variance."""
        cdef int i, n = self.model.at.n
        self.check_range(offset, len(variances))
        self.catch_up()
        for i in range(len(variances)):
            if offset + i < 3:
                add_rotation_noise(
                    &self.model.at, &self.mean, self.P, scale(sqrt(variances[i]), axis(offset + i)))
            else:
                self.P[(offset + i) * (n + 1)] += variances[i]

    @property
    def rotation(self):
        """R, from world to body."""
        return as_array(&self.mean.R.x.x, 9).reshape(3, 3)

    @property
    def values(self):
        """The mean's vectors and numbers, in the order of ξ[3:]."""
        self.catch_up()
        return as_array(&self.mean.x[3], self.model.at.n - 3)

    @property
    def covariance(self):
        cdef int n = self.model.at.n
        self.catch_up()
        return as_array(self.P, n * n).reshape(n, n)

    @property
    def rate(self):
        """The last sample's angular velocity, corrected."""
        return pack(self.rate_now())

    def read_out(self, tuple to_body, tuple origin, double rate_variance, double stamp_stddev):
        """The body's state and covariances, flat. See `read_out` for the arguments."""
        cdef double[READOUT_SIZE] out
        cdef Mat rotation = mat(unpack(to_body[0]), unpack(to_body[1]), unpack(to_body[2]))
        self.catch_up()
        read_out(
            &self.model.at, &self.mean, self.P, self.sample.gyro, rotation, unpack(origin),
            rate_variance, stamp_stddev, out)
        return as_array(out, READOUT_SIZE)

    def error(self, R, values):
        """log(g mean⁻¹), for the element with this rotation and these values."""
        cdef double[9] rotation
        cdef double[MAX_STATES] xi
        cdef Element g
        fill(rotation, R, 9)
        fill(&g.x[3], values, self.model.at.n - 3)
        g.R = load_mat(rotation)
        divide(&self.model.at, &g, &self.mean)
        logarithm(&self.model.at, &g, xi)
        return as_array(xi, self.model.at.n)

    def chi2_of(self, list others):
        """The χ²_G of each of the others' means."""
        cdef double[MAX_SQUARE] U
        cdef double[MAX_STATES] xi
        cdef Element g
        cdef Filter other
        cdef int n = self.model.at.n
        self.catch_up()
        cholesky(self.P, U, n)
        result = []
        for other in others:
            g = other.mean
            divide(&self.model.at, &g, &self.mean)
            logarithm(&self.model.at, &g, xi)
            solve_lower(U, xi, n)
            result.append(inner(xi, xi, n) / n)
        return result

    def pose_offset(self, Filter other not None):
        """The other's position and attitude less ours, along and about the world's axes."""
        cdef int position = self.model.at.position
        cdef Vec ours = apply_transposed(self.mean.R, read(&self.mean, position))
        cdef Vec theirs = apply_transposed(other.mean.R, read(&other.mean, position))
        cdef Vec angle = log_rotation(product(transposed(other.mean.R), self.mean.R))
        return pack(sub(theirs, ours)) + pack(angle)

    def vector(self, int offset):
        """Three values of the mean from `offset` on; zeros for the offset of an absent state."""
        self.check_range(offset, 3)
        return pack(read(&self.mean, offset))

    def to_world(self, vector):
        return pack(apply_transposed(self.mean.R, unpack(vector)))

    def mean_variance(self, int offset):
        """Of three entries of ξ from `offset` on."""
        cdef int step = self.model.at.n + 1
        self.check_range(offset, 3)
        self.catch_up()
        return (self.P[offset * step] + self.P[(offset + 1) * step]
                + self.P[(offset + 2) * step]) / 3

    def heading_variance(self):
        """Of the attitude about the world's z axis."""
        cdef Vec up = apply(self.mean.R, axis(2))
        cdef int n = self.model.at.n
        self.catch_up()
        return dot(up, apply(mat(load(self.P), load(&self.P[n]), load(&self.P[2 * n])), up))

    def predict(self, Sensor sensor, given):
        """The first three outputs of a sensor's function at the mean."""
        cdef double[MAX_GIVEN] constants
        cdef double[MAX_ROWS] z
        self.unpack_given(sensor, given, constants)
        clear(z, 3)
        predict(&self.model.at, sensor, &self.mean, constants, z)
        return pack(load(z))

    cdef int unpack_given(self, Sensor sensor, given, double* target) except -1:
        cdef int i
        if len(given) != constants_of(sensor):
            raise ValueError(f"the sensor takes {constants_of(sensor)} constants, not {len(given)}")
        for i in range(len(given)):
            target[i] = given[i]
        if sensor == STATES:
            self.check_range(<int>target[0], <int>target[1])
            target[1] = min(target[1], MAX_ROWS)
        return 0

    cdef inline Vec rate_now(self):
        return corrected_rate(&self.model.at, &self.mean, self.sample.gyro)

    cdef inline int check_range(self, int offset, int count) except -1:
        if offset < 0 or offset + count > self.model.at.n:
            raise IndexError(f"there are no {count} states from {offset} on")
        return 0
