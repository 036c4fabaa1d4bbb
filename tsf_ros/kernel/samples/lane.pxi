# Most samples of a recording are only integrated, summed up and read out. This takes runs of those
# without Python, and stops before any that may need more.

cdef double SAME_STAMP_S = 1e-6
cdef double ROUNDING_S = 1e-9
cdef double PLAIN_FIELD_RATIO = 2  # so far within FIELD_RATIO that one row cannot get there


@cython.final
cdef class Lane:
    """`imu` has rows of stamp, rate and force, and `fields` of stamp, field and variance.

    Row i takes the fields from `field_starts[i]` up to the next row's. `out` gets its readout and
    `times_s` the filter's time, unless they are None; `flags` gets what `run` is given.
    """

    cdef const double[:, ::1] imu, fields
    cdef const Py_ssize_t[::1] field_starts
    cdef const unsigned char[::1] is_plain
    cdef double[:, ::1] out
    cdef double[::1] times_s
    cdef unsigned char[::1] flags
    cdef readonly double elapsed_s
    cdef readonly bint is_midway  # through the row that `run` has returned
    cdef double period_s  # as it was before that row
    cdef Py_ssize_t next_field

    def __init__(self, imu, is_plain, fields, field_starts, out, times_s, flags):
        self.imu, self.is_plain, self.fields = imu, is_plain, fields
        self.field_starts, self.out, self.times_s = field_starts, out, times_s
        self.flags = flags

    def run(
        self, Py_ssize_t row, double elapsed_s, double step_s, Filter kernel, dict coasters,
        ImuWindow window, Cadence cadence, VectorWindow field_window, FieldLevel level,
        Readout readout, unsigned char flags,
    ):
        """Read out the newest row and go on, as `Timeline` and `Tracker` would; return the next.

        If an update is due at that one's stamp, it has been integrated, and no more.
        """
        cdef Errors errors
        cdef Py_ssize_t first = row
        cdef double dt
        self.elapsed_s, self.is_midway = elapsed_s, False
        while True:
            if self.out is not None:
                if row == first or kernel.how.unscented_propagation:
                    readout.gather(kernel, &errors)
                if not readout.write(kernel, &errors, cadence.period_s, &self.out[row, 0]):
                    raise FloatingPointError("the state is not finite")
            if self.times_s is not None:
                self.times_s[row] = self.elapsed_s
            self.flags[row], row = flags, row + 1
            if not (row + 1 < self.imu.shape[0] and self.is_plain[row]):
                return row
            dt, self.period_s = self.imu[row, 0] - cadence.now, cadence.period_s
            if not (self.has_plain_fields(row, dt, field_window, level)
                    # The sample before a gap is needed to bridge it.
                    and 0 < self.imu[row + 1, 0] - self.imu[row, 0] < 0.9 * cadence.patience_s
                    and cadence.tick(self.imu[row, 0])):
                return row
            self.integrate(row, dt, kernel, coasters, window, field_window, level)
            if window.duration > step_s or not self.take_ties(row, kernel, field_window):
                self.is_midway = True
                return row

    def sample(self, Py_ssize_t row):
        """Of the row that is midway: stamp, rate, force, period, and the fields still to take."""
        cdef Py_ssize_t j
        fields = []
        for j in range(self.next_field, self.field_starts[row + 1]):
            fields.append((self.fields[j, 0], pack(load(&self.fields[j, 1])), self.fields[j, 4]))
        return (self.imu[row, 0], pack(load(&self.imu[row, 1])), pack(load(&self.imu[row, 4])),
                self.period_s, fields)

    cdef bint has_plain_fields(
        self, Py_ssize_t row, double dt, VectorWindow window, FieldLevel level
    ) noexcept:
        cdef Py_ssize_t j
        for j in range(self.field_starts[row], self.field_starts[row + 1]):
            if not is_alike(self.strength(j), level.level, PLAIN_FIELD_RATIO):
                return False
            if self.lead_s(row, j) and not self.elapsed_s + dt < window.due_s - ROUNDING_S:
                return False
        return True

    cdef int integrate(
        self, Py_ssize_t row, double remaining_s, Filter kernel, dict coasters, ImuWindow window,
        VectorWindow field_window, FieldLevel level,
    ) except -1:
        """With the fields that lie within the interval."""
        cdef Py_ssize_t j
        self.next_field = self.field_starts[row]
        for j in range(self.field_starts[row], self.field_starts[row + 1]):
            level.admits(self.fields[j, 0], self.strength(j))
            if self.lead_s(row, j):
                self.advance(row, remaining_s - self.lead_s(row, j), kernel, coasters, window)
                field_window.take(kernel, load(&self.fields[j, 1]), self.elapsed_s)
                remaining_s, self.next_field = self.lead_s(row, j), j + 1
        self.advance(row, remaining_s, kernel, coasters, window)
        window.watch(load(&self.imu[row, 1]), load(&self.imu[row, 4]), self.period_s)
        return 0

    cdef bint take_ties(self, Py_ssize_t row, Filter kernel, VectorWindow window) noexcept:
        """The fields that have the row's own stamp. False if they would make an update due."""
        cdef Py_ssize_t j
        for j in range(self.next_field, self.field_starts[row + 1]):
            if self.elapsed_s >= window.due_s:
                return False
            window.take(kernel, load(&self.fields[j, 1]), self.elapsed_s)
        return True

    cdef inline double lead_s(self, Py_ssize_t row, Py_ssize_t j) noexcept:
        cdef double lead_s = self.imu[row, 0] - self.fields[j, 0]
        return lead_s if lead_s > SAME_STAMP_S else 0

    cdef int advance(
        self, Py_ssize_t row, double dt, Filter kernel, dict coasters, ImuWindow window
    ) except -1:
        cdef Vec gyro = load(&self.imu[row, 1]), accel = load(&self.imu[row, 4])
        cdef Coaster coaster
        self.elapsed_s += dt
        kernel.integrate(gyro, accel, dt)
        for coaster in coasters.values():
            coaster.integrate(gyro, accel, dt)
        window.integrate(gyro, accel, dt)
        return 0

    cdef inline double strength(self, Py_ssize_t j) noexcept:
        cdef Vec field = load(&self.fields[j, 1])
        return sqrt(dot(field, field))
