# The class that Python sees: it unpacks arguments and owns the belief.


@cython.final
@cython.auto_pickle(True)
cdef class Filter:
    """A concentrated Gaussian, with the model and the settings that move it."""

    cdef readonly object layout
    cdef dict offsets  # of the states that are carried
    cdef Model model
    cdef Settings how
    cdef Element mean
    cdef Sample sample
    cdef Backlog backlog
    cdef Vec rolled  # the sum of the steps of `roll`, each on the IMU's axes
    cdef Vec gyro_integral
    cdef Vec earth_rate  # in the world
    cdef bytearray storage  # of the covariance
    cdef Trail trail  # only for the smoother

    def __init__(self, model, settings, belief):
        cdef Layout* at = &self.model.at
        layout = self.layout = model.layout
        self.offsets = {name: where.start for name, where in layout.slices.items()}
        if layout.dimension > MAX_STATES:
            raise ValueError(f"the kernel holds at most {MAX_STATES} states")
        at.n, at.turning = layout.dimension, 3 + 3 * layout.group.vectors
        at.gyro_bias, at.accel_bias = layout.offset("gyro_bias"), layout.offset("accel_bias")
        at.gyro_gain = layout.offset("gyro_gain")
        at.velocity, at.position = layout.offset("velocity"), layout.offset("position")
        at.world_vectors = at.turning - 3 * len(layout.world_vectors)
        self.storage = bytearray(at.n * at.n * sizeof(double))
        fill(self.model.decay, np.broadcast_to(model.decay, at.n), at.n)
        self.model.decays = np.any(model.decay)
        fill(self.model.variance_rate, np.square(model.density), at.n)
        self.model.reading_noise = sqrt(self.model.variance_rate[0])
        self.model.gravity = unpack(model.gravity)

        self.how.unscented_propagation = settings.propagation == "unscented"
        self.how.unscented_whitening = settings.whitening == "unscented"
        self.how.update_iterations = settings.update_iterations
        self.how.whitening_tolerance = settings.whitening_tolerance
        cdef double squared = settings.sigma_spread ** 2 if settings.sigma_spread else at.n
        self.how.spread, self.how.weight = sqrt(squared), 1 / (2 * squared)
        self.how.centre_weight = 1 - at.n / squared
        self.how.yaw_axis = axis(2)
        self.set_belief(belief)

    def __copy__(self):
        cdef Filter twin = Filter.__new__(Filter)
        twin.layout, twin.offsets = self.layout, self.offsets
        twin.model, twin.how = self.model, self.how
        twin.mean, twin.sample, twin.backlog = self.mean, self.sample, self.backlog
        twin.rolled, twin.gyro_integral = self.rolled, self.gyro_integral
        twin.earth_rate = self.earth_rate
        twin.storage = bytearray(self.storage)
        twin.trail = None if self.trail is None else self.trail.copy()
        return twin

    def set_belief(self, belief):
        group = belief.group
        self.set_moments(group.rotation(belief.mean), group.values(belief.mean), belief.covariance)

    def set_moments(self, R, values, covariance, kept=None):
        """`kept` is the matrix that makes the new error of the old, beside independent noise.

        Without it the state is the same, and only the belief is another: the trail's past follows.
        """
        cdef double[MAX_SQUARE] work
        cdef int n = self.model.at.n
        self.catch_up()
        cdef Element old = self.mean
        copy(work, self.P(), n * n)
        fill(&self.mean.R.x.x, R, 9)
        fill(&self.mean.x[3], values, n - 3)
        fill(self.P(), covariance, n * n)
        if self.trail is not None and kept is None:
            rebase(&self.model.at, self.anchor(), &old, work, &self.mean, self.P())
        elif self.trail is not None:
            fill(work, kept, n * n)
            transform_rows(self.anchor().cross, work, n, n)

    @property
    def past(self):
        """The chain of finished links, as (earlier chain, link, note); None without a trail."""
        return None if self.trail is None else self.trail.past

    def begin_link(self, past, double now_s):
        """Leave a trail from here on, behind this chain. None leaves none."""
        self.trail = None
        if past is not None:
            self.catch_up()
            self.trail = Trail()
            self.trail.past = past
            self.trail.begin(now_s, self.model.at.n, &self.mean, self.P())
            self.trail.note(&self.sample, 0)

    def end_link(self, note, double now_s):
        """And begin the next."""
        if self.trail is not None:
            self.catch_up()
            link = self.trail.link(&self.mean, self.P(), self.model.gravity)
            self.begin_link((self.trail.past, link, note), now_s)

    def set_densities(self, str name, densities):
        """Of the noise that drives a state of three numbers, if it is carried."""
        cdef Vec given = unpack(densities)
        if name in self.offsets:
            store(&self.model.variance_rate[self.triple_at(name)], times(given, given))

    def set_imu_noise(self, noise, double reading_density, double duration_s):
        """Densities by axis: of the gyro, the accelerometer, and the walks of their biases.

        What the gyro has beyond its least axis is added now, for the time that has just passed.
        A turn within the noise of its readings teaches nothing of its gain.
        """
        cdef const Layout* at = &self.model.at
        cdef Vec gyro = unpack(noise[0]), densities
        cdef double least = min(gyro.x, gyro.y, gyro.z)
        cdef int offset, i = 1
        store(self.model.variance_rate, vec(least ** 2, least ** 2, least ** 2))
        self.model.reading_noise = reading_density
        for offset in (at.velocity, at.gyro_bias, at.accel_bias):
            densities, i = unpack(noise[i]), i + 1
            if offset:
                store(&self.model.variance_rate[offset], times(densities, densities))
        if least < max(gyro.x, gyro.y, gyro.z):
            self.add_noise("attitude", pack(
                scale(duration_s, sub(times(gyro, gyro), load(self.model.variance_rate)))))

    def set_earth(self, gravity, rate):
        """Gravity and the Earth's turn rate in the world. Coriolis's force holds until the next."""
        cdef Vec velocity = apply_transposed(self.mean.R, read(&self.mean, self.model.at.velocity))
        self.earth_rate = unpack(rate)
        self.model.gravity = add_scaled(unpack(gravity), -2, cross(self.earth_rate, velocity))

    def set_yaw_axis(self, direction):
        """The body's z on the IMU's axes, for `Spared.POSE_AND_YAW_RATE`."""
        self.how.yaw_axis = unpack(direction)

    def propagate(self, gyro, accel, double dt):
        """Hold one sample for dt seconds."""
        self.integrate(unpack(gyro), unpack(accel), dt)

    cdef int integrate(self, Vec gyro, Vec accel, double dt) except -1:
        self.sample.gyro, self.sample.accel = self.over_ground(gyro), accel
        if self.trail is not None:
            self.trail.note(&self.sample, dt if dt > 0 else 0)
        if dt > 0:
            self.gyro_integral = add_scaled(self.gyro_integral, dt, self.sample.gyro)
            if self.how.unscented_propagation:
                self.integrate_unscented(dt)
            else:
                extend_backlog(&self.model, &self.sample, &self.mean, &self.backlog, dt)
        return 0

    cdef void integrate_unscented(self, double dt) noexcept:
        cdef double[MAX_SQUARE] linear_P
        cdef Element linear
        if self.trail is not None:  # the anchor goes by the linearised flow
            linear = self.mean
            copy(linear_P, self.P(), self.model.at.n * self.model.at.n)
            extend_backlog(&self.model, &self.sample, &linear, &self.backlog, dt)
            work_off_backlog(&self.model, &linear, linear_P, &self.backlog, self.anchor())
        propagate_unscented(&self.model, &self.how, &self.sample, &self.mean, self.P(), dt)
        if self.trail is not None:
            rebase(&self.model.at, self.anchor(), &linear, linear_P, &self.mean, self.P())

    def roll(self, gyro, accel, double dt, Rolling rolling, Floor floor, bint turns):
        """The same, but the position follows the wheels, and the height the floor, if given."""
        cdef Mat before = self.mean.R
        cdef Vec up = apply(before, axis(2)), reading = unpack(gyro)
        cdef Vec start = self.world_position(), step
        if not turns:
            step = corrected_rate(&self.model.at, &self.mean, self.over_ground(reading))
            reading = add_scaled(reading, -dot(up, step), up)
        self.backlog.holds_heading = not turns
        self.integrate(reading, unpack(accel), dt)
        self.backlog.holds_heading = False
        cdef Mat middle = blend(0.5, before, 0.5, self.mean.R)
        cdef Vec swing = vec(0, 0, 0)
        if rolling is None:
            step = sub(self.world_position(), start)
        else:
            step = apply_transposed(middle, scale(dt, rolling.velocity))
            swing = apply_transposed(blend(1, before, -1, self.mean.R), rolling.lever)
        self.rolled = add(self.rolled, apply(middle, add(step, swing)))
        if floor is not None:
            step.z, swing.z = floor.rise(up, apply(middle, step)), 0
        step = add(step, swing)
        store(&self.mean.x[self.model.at.position], apply(self.mean.R, add(start, step)))
        if self.trail is not None and rolling is not None:
            self.trail.newest().level_step = apply(self.mean.R, vec(step.x, step.y, 0))
        if self.trail is not None and (rolling is not None or floor is not None):
            self.trail.newest().rise = step.z

    cdef void catch_up(self) noexcept:
        """Bring the covariance up to the mean. Whatever reads or changes it does this first."""
        work_off_backlog(&self.model, &self.mean, self.P(), &self.backlog, self.anchor())

    def update(
        self, predict, z, noise, bint absolute=False, Spared spared=NOTHING, double gate=INFINITY
    ):
        """Fuse z, passing over its NaNs; return the squared distance and the log likelihood.

        `noise` is the covariance's diagonal, or all of it by rows. An `absolute` sensor can see a
        turn of the whole world. A squared distance beyond the gate leaves the belief as it was.
        """
        cdef Measurement m
        cdef Score score
        cdef int i, j, size = len(z)
        cdef bint diagonal = len(noise) == size
        if size > MAX_ROWS:
            raise ValueError(f"a measurement has at most {MAX_ROWS} axes, not {size}")
        m.outputs, m.size, m.spared = size, 0, spared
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
        if absolute:  # the adjoint suits only those that cannot
            how.unscented_whitening = True
            how.update_iterations = max(how.update_iterations, 2)
        self.catch_up()
        update(&self.model.at, &how, predict, &m, gate, &self.mean, self.P(), self.anchor(), &score)
        return score.squared_distance, score.log_likelihood

    def add_noise(self, str name, variances):
        """Widen a state of three numbers, if it is carried."""
        cdef double[3] added
        cdef int i, n = self.model.at.n, offset = self.triple_at(name)
        store(added, unpack(variances))
        self.catch_up()
        for i in range(3):
            if offset:
                self.P()[(offset + i) * (n + 1)] += added[i]
            elif name == "attitude":
                add_rotation_noise(
                    &self.model.at, &self.mean, self.P(), scale(sqrt(added[i]), axis(i)))

    def fade(self, str name, double kept, variances_world):
        """Keep this share of a world vector, and add noise along the world's axes."""
        cdef int i, j, n = self.model.at.n, offset = self.triple_at(name)
        cdef Vec added = unpack(variances_world)
        cdef Mat R = self.mean.R
        self.catch_up()
        for i in range(offset, offset + 3):
            self.mean.x[i] *= kept
            for j in range(n):
                self.P()[i * n + j] *= kept
                self.P()[j * n + i] *= kept
        add_block(self.P() + offset * (n + 1), n, turned_variances(R, added))
        if self.trail is not None:
            scale_all(self.anchor().cross + offset * n, kept, 3 * n)

    def add_tilt_noise(self, double variance):
        """About each of the world's horizontal axes."""
        cdef int i
        self.catch_up()
        for i in range(2):
            add_rotation_noise(&self.model.at, &self.mean, self.P(),
                               scale(sqrt(variance), apply(self.mean.R, axis(i))))

    def is_finite(self):
        cdef int n = self.model.at.n
        return isfinite(inner(self.P(), self.P(), n * n) + inner(self.mean.x, self.mean.x, n)
                        + dot(self.mean.R.x, self.mean.R.y))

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
        return as_array(self.P(), n * n).reshape(n, n)

    @property
    def gyro(self):
        """The last sample's reading, less the Earth's turn."""
        return pack(self.sample.gyro)

    @property
    def rate(self):
        """The last sample's angular velocity, corrected."""
        return pack(self.rate_now())

    @property
    def swept(self):
        """The integral of the gyro's readings, which no correction changes."""
        return pack(self.gyro_integral)

    def steady_force(self, gyro):
        """What the accelerometer would read if the velocity on its axes stayed as it is."""
        cdef const Layout* at = &self.model.at
        cdef Vec rate = corrected_rate(at, &self.mean, unpack(gyro))
        cdef Vec force = sub(cross(rate, read(&self.mean, at.velocity)),
                             apply(self.mean.R, self.model.gravity))
        return pack(add(force, read(&self.mean, at.accel_bias)))

    def element_at(self, xi):
        """The rotation and the values of exp(ξ) mean."""
        cdef double[MAX_STATES] step
        cdef Element g
        fill(step, xi, self.model.at.n)
        retract(&self.model.at, step, &self.mean, &g)
        return as_array(&g.R.x.x, 9).reshape(3, 3), as_array(&g.x[3], self.model.at.n - 3)

    def error(self, R, values):
        """log(g mean⁻¹), for the element with this rotation and these values."""
        cdef double[MAX_STATES] xi
        cdef Element g
        fill(&g.R.x.x, R, 9)
        fill(&g.x[3], values, self.model.at.n - 3)
        difference(&self.model.at, &g, &self.mean, xi)
        return as_array(xi, self.model.at.n)

    def chi2_of(self, list others):
        """The χ²_G of each of the others' means."""
        cdef double[MAX_SQUARE] U
        cdef double[MAX_STATES] xi
        cdef Filter other
        cdef int n = self.model.at.n
        self.catch_up()
        cholesky(self.P(), U, n)
        result = []
        for other in others:
            difference(&self.model.at, &other.mean, &self.mean, xi)
            solve_lower(U, xi, n)
            result.append(inner(xi, xi, n) / n)
        return result

    def scatter_of(self, list others, log_weights):
        """The weighted second moment of their poses about ours, on the world's axes."""
        cdef double[36] moment
        cdef double[6] offset
        cdef double weight, total = 0
        cdef int i, position = self.model.at.position
        cdef Vec ours = apply_transposed(self.mean.R, read(&self.mean, position))
        cdef Filter other
        clear(moment, 36)
        for other, log_weight in zip(others, log_weights):
            store(offset, sub(apply_transposed(other.mean.R, read(&other.mean, position)), ours))
            store(&offset[3], log_rotation(product(transposed(other.mean.R), self.mean.R)))
            weight = exp(log_weight)
            total += weight
            for i in range(36):
                moment[i] += weight * (offset[i // 6] * offset[i % 6])
        for i in range(36):
            moment[i] /= total
        if not isfinite(inner(moment, moment, 36)):
            raise FloatingPointError("a rival's state is not finite")
        return as_array(moment, 36).reshape(6, 6)

    def vector(self, str name):
        """The mean of a state of three numbers; zeros if it is not carried."""
        return pack(read(&self.mean, self.triple_at(name)))

    def world_vector(self, str name):
        """The same, turned from the IMU's frame into the world."""
        return pack(apply_transposed(self.mean.R, read(&self.mean, self.triple_at(name))))

    def to_world(self, vector):
        return pack(apply_transposed(self.mean.R, unpack(vector)))

    def from_world(self, vector):
        return pack(apply(self.mean.R, unpack(vector)))

    def scalar(self, str name):
        """The mean and the variance of a state of one number; zeros if it is not carried."""
        cdef int offset = self.offsets.get(name, 0)
        return self.mean.x[offset], self.P()[offset * (self.model.at.n + 1)] if offset else 0.0

    def mean_variance(self, str name):
        """Of a state's three entries of ξ."""
        cdef int offset = self.triple_at(name), step = self.model.at.n + 1
        self.catch_up()
        return (self.P()[offset * step] + self.P()[(offset + 1) * step]
                + self.P()[(offset + 2) * step]) / 3

    def heading_variance(self):
        """Of the attitude about the world's z axis."""
        cdef Vec up = apply(self.mean.R, axis(2))
        cdef int n = self.model.at.n
        self.catch_up()
        cdef double* P = self.P()
        return dot(up, apply(mat(load(P), load(P + n), load(P + 2 * n)), up))

    def predicted(self, VectorSum form):
        """At the mean."""
        states_read(&self.model.at, form, 3)
        return pack(form.at(&self.mean))

    def predict(self, predict, int size, xi):
        """A row of `size` outputs at exp(ξ) mean, for each row of ξ."""
        cdef const double[:, ::1] rows = np.ascontiguousarray(xi, float)
        if rows.shape[1] != self.model.at.n or not rows.shape[0]:
            raise ValueError(f"ξ needs rows of {self.model.at.n}")
        states_read(&self.model.at, predict, size)
        z = empty((rows.shape[0], size))
        predict_each(
            &self.model.at, predict, &self.mean, &rows[0, 0], rows.shape[0], size, numbers_of(z))
        return z

    cdef inline Vec over_ground(self, Vec gyro) noexcept:
        return sub(gyro, apply(self.mean.R, self.earth_rate))

    cdef inline Anchor* anchor(self) noexcept:
        return NULL if self.trail is None else &self.trail.anchor

    cdef inline double* P(self) noexcept:
        return <double*><char*>self.storage

    cdef inline Vec world_position(self) noexcept:
        return apply_transposed(self.mean.R, read(&self.mean, self.model.at.position))

    cdef double variance_along(self, const double* row, int offset, int size) noexcept:
        cdef double total = 0
        cdef int i
        for i in range(size):
            total += row[i] * inner(row, self.P() + (offset + i) * self.model.at.n + offset, size)
        return max(total, 0)

    cdef double own_variance_along(self, int offset, Vec direction) noexcept:
        """Of a vector on the IMU's axes. If it turns with R, its own error is u + δ × vector."""
        cdef double[MAX_STATES] row
        clear(row, offset)
        store(&row[offset], direction)
        if offset < self.model.at.turning:
            store(row, cross(read(&self.mean, offset), direction))
        return self.variance_along(row, 0, offset + 3)

    cdef inline Vec rate_now(self) noexcept:
        return corrected_rate(&self.model.at, &self.mean, self.sample.gyro)

    cdef inline int triple_at(self, str name) except -1:
        cdef int offset = self.offsets.get(name, 0)
        if offset + 3 > self.model.at.n:
            raise IndexError(f"{name} is not a state of three numbers")
        return offset
