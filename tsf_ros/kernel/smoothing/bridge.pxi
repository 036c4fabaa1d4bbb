# The smoothed state at any time within a link, from that at its ends and the samples between.

cdef double SAME_TIME_S = 1e-7


def step_back(Filter later, start, end, offset, covariance, cross, end_covariance):
    """Turn the smoothed belief at a link's end into that at its start."""
    cdef double[MAX_STATES] own_offset
    cdef double[MAX_SQUARE] own_covariance, own_cross, end_P
    cdef const Layout* at = &later.model.at
    cdef Element end_mean
    cdef Anchor anchor
    anchor.offset, anchor.covariance, anchor.cross = own_offset, own_covariance, own_cross
    fill_element(&anchor.mean, start, at.n)
    fill_element(&end_mean, end, at.n)
    fill(anchor.offset, offset, at.n)
    fill(anchor.covariance, covariance, at.n * at.n)
    fill(anchor.cross, cross, at.n * at.n)
    fill(end_P, end_covariance, at.n * at.n)
    rebase(at, &anchor, &end_mean, end_P, &later.mean, later.P())
    later.mean = anchor.mean
    copy(later.P(), anchor.covariance, at.n * at.n)
    whiten_by_adjoint(at, &later.mean, later.P(), anchor.offset, NULL)


cdef inline Vec in_world(const Element* g, int offset) noexcept:
    return apply_transposed(g.R, read(g, offset))


@cython.final
cdef class Knot:
    """What is kept of a smoothed belief: its mean, and the covariances that are published."""

    cdef Element mean
    cdef Errors errors
    cdef double variances[MAX_STATES]

    def __init__(self, Filter source):
        cdef int i, n = source.model.at.n
        source.catch_up()
        self.mean = source.mean
        gather_errors(&source.model.at, &self.mean, source.P(), MAX_ERRORS, &self.errors)
        present_errors(&source.model, &self.mean, &source.backlog, &self.errors)
        for i in range(n):
            self.variances[i] = source.P()[i * (n + 1)]

    def place(self, position, bint across, bint upward):
        """At this position in the world, along these axes."""
        cdef Vec shift = sub(unpack(position), in_world(&self.mean, self.errors.index[E_POSITION]))
        self.move(times(shift, vec(across, across, upward)))

    cdef void move(self, Vec shift) noexcept:
        cdef int offset = self.errors.index[E_POSITION]
        store(&self.mean.x[offset], add(read(&self.mean, offset), apply(self.mean.R, shift)))


@cython.final
cdef class Bridge:
    """The IMU carries the first knot along, and its miss of the last is spread evenly in time."""

    cdef Filter template
    cdef Model model
    cdef Knot first, last
    cdef bytes samples
    cdef double duration_s, gyro_density, accel_density
    cdef Vec angle_miss, velocity_miss, position_miss  # in the world
    cdef Vec coasts  # 1 on the axes along which the position is the velocity's integral
    cdef Vec bend  # the velocity's miss on those
    cdef Element coasted  # up to `coasted_s`, which is the end of `count` samples
    cdef double coasted_s
    cdef int count

    def __init__(self, Filter template, Knot first, Knot last, bytes samples, gravity, densities):
        cdef const Layout* at = &template.model.at
        cdef Sample sample
        cdef Element end
        self.template, self.first, self.last, self.samples = template, first, last, samples
        self.gyro_density, self.accel_density = densities
        self.model, self.coasted = template.model, first.mean
        self.model.gravity, self.model.decays = unpack(gravity), False
        self.coast(INFINITY, &end, &sample)
        self.duration_s = self.coasted_s
        self.angle_miss = log_rotation(product(transposed(last.mean.R), end.R))
        self.velocity_miss = sub(in_world(&last.mean, at.velocity), in_world(&end, at.velocity))
        self.position_miss = sub(in_world(&last.mean, at.position), in_world(&end, at.position))
        cdef const Stride* newest = <const Stride*>(<const char*>samples + len(samples)) - 1
        cdef bint across = isnan(newest.level_step.x)
        self.coasts = vec(across, across, isnan(newest.rise))
        self.bend = times(self.velocity_miss, self.coasts)

    def kernel_at(self, double time_s):
        """The belief this long after the start. The sensors' states are left uncorrelated."""
        cdef Filter kernel = self.template.__copy__()
        cdef Errors errors
        cdef int i, n = self.model.at.n
        cdef double share = self.mean_at(time_s, &kernel.mean, &kernel.sample)
        clear(kernel.P(), n * n)
        for i in range(n):
            kernel.P()[i * (n + 1)] = mix(self.first.variances[i], self.last.variances[i], share)
        self.errors_at(share, MAX_ERRORS, &errors)
        scatter_errors(&self.model.at, &kernel.mean, &errors, kernel.P())
        return kernel

    def read_out(
        self, Readout readout, double period_s, const double[::1] times_s,
        const Py_ssize_t[::1] columns, double[:, ::1] out,
    ):
        """These columns of the readout, in a row for each time."""
        cdef double[MAX_READOUT] flat
        cdef Errors errors
        cdef Element g
        cdef Sample sample
        cdef double share
        cdef Py_ssize_t row, j
        cdef bint needs_errors = False
        if out.shape[0] != times_s.shape[0] or out.shape[1] != columns.shape[0]:
            raise ValueError("expected a row for each time, and a column for each that is asked")
        for j in range(columns.shape[0]):
            if not 0 <= columns[j] < readout.size:
                raise IndexError(f"there is no column {columns[j]}")
            needs_errors |= not (
                columns[j] < R_POSE_COVARIANCE or 0 <= columns[j] - R_ACCEL_BIAS < 3)
        for row in range(times_s.shape[0]):
            share = self.mean_at(times_s[row], &g, &sample)
            readout.write_means(&self.model.at, &g, sample.gyro, flat)
            if needs_errors:
                self.errors_at(share, MAX_ERRORS if readout.navigates else FEW_ERRORS, &errors)
                readout.write_covariances(&self.model.at, &g, sample.gyro, &errors, period_s, flat)
            for j in range(columns.shape[0]):
                out[row, j] = flat[columns[j]]

    def follow_wheels(self, bint across, bint upward):
        """Move the last knot to where the wheels lead from the first, along these axes."""
        cdef Vec shift = add_scaled(scale(-1, self.position_miss), self.duration_s / 2, self.bend)
        self.last.move(times(shift, vec(across, across, upward)))

    cdef void coast(self, double time_s, Element* g, Sample* sample) noexcept:
        """Also gives the sample that holds then."""
        cdef const Stride* strides = <const Stride*><const char*>self.samples
        cdef int total = len(self.samples) // sizeof(Stride)
        if time_s < self.coasted_s - SAME_TIME_S:
            self.coasted, self.coasted_s, self.count = self.first.mean, 0, 0
        while self.count < total and self.coasted_s + strides[self.count].dt < time_s + SAME_TIME_S:
            self.take(strides + self.count, strides[self.count].dt, &self.coasted)
            self.coasted_s, self.count = self.coasted_s + strides[self.count].dt, self.count + 1
        g[0], sample[0] = self.coasted, strides[max(self.count - 1, 0)].sample
        if self.count < total and time_s > self.coasted_s + SAME_TIME_S:
            self.take(strides + self.count, time_s - self.coasted_s, g)
            sample[0] = strides[self.count].sample

    cdef void take(self, const Stride* stride, double dt, Element* g) noexcept:
        cdef int offset = self.model.at.position
        cdef Vec start = in_world(g, offset), end
        flow(&self.model, g, &stride.sample, dt)
        if isnan(stride.rise) or dt == 0:
            return
        end = in_world(g, offset)
        if not isnan(stride.level_step.x):
            end = add_scaled(start, dt / stride.dt, apply_transposed(g.R, stride.level_step))
        end.z = start.z + dt / stride.dt * stride.rise
        store(&g.x[offset], apply(g.R, end))

    cdef double mean_at(self, double time_s, Element* g, Sample* sample) noexcept:
        """Returns how far along the link that is."""
        cdef const Layout* at = &self.model.at
        cdef double share = min(max(time_s / self.duration_s, 0), 1) if self.duration_s else 0
        cdef int i
        self.coast(time_s, g, sample)
        cdef Vec velocity = add_scaled(in_world(g, at.velocity), share, self.velocity_miss)
        cdef Vec position = add_scaled(in_world(g, at.position), share, self.position_miss)
        position = add_scaled(position, (share - 1) * time_s / 2, self.bend)
        cdef Turn t = turn(scale(-share, self.angle_miss))
        g.R = product(g.R, exp_matrix(&t))
        for i in range(3, at.n):
            if not at.world_vectors <= i < at.turning:
                g.x[i] = mix(self.first.mean.x[i], self.last.mean.x[i], share)
        if at.velocity:
            store(&g.x[at.velocity], apply(g.R, velocity))
        if at.position:
            store(&g.x[at.position], apply(g.R, position))
        return share

    cdef void errors_at(self, double share, int n, Errors* e) noexcept:
        """Those of the knots, and what the IMU's noise adds between them."""
        cdef double walk_s = self.duration_s * share * (1 - share)
        cdef double speed_variance = self.accel_density ** 2 * walk_s
        cdef int i, j
        e.n = n
        memcpy(e.index, self.first.errors.index, sizeof(e.index))
        for i in range(n):
            for j in range(n):
                e.P[i * n + j] = mix(self.first.errors.P[i * MAX_ERRORS + j],
                                     self.last.errors.P[i * MAX_ERRORS + j], share)
        add_block(e.P, n, scale_mat(self.gyro_density ** 2 * walk_s, identity()))
        if n == MAX_ERRORS:
            add_block(&e.P[E_VELOCITY * (n + 1)], n, scale_mat(speed_variance, identity()))
            add_block(&e.P[E_POSITION * (n + 1)], n, turned_variances(
                identity(), scale(speed_variance * walk_s * self.duration_s / 3, self.coasts)))


cdef inline double mix(double first, double last, double share) noexcept:
    return first + share * (last - first)
