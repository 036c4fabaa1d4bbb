# A filter's mean that goes on from the IMU alone.

cdef enum:
    MOTION_ERRORS = 9  # attitude, velocity and position, on the world's axes
    IMU_ERRORS = 15  # the gyro's bias, the accelerometer's bias, and the gyro's gain


@cython.final
@cython.auto_pickle(True)
cdef class Coaster:
    """Its errors are the motion's and then the IMU's, each as what must be added to the mean."""

    cdef Model model
    cdef Element mean
    cdef Backlog backlog
    cdef Vec earth_rate
    cdef bint has_transition

    def __init__(self, Filter source, bint has_transition=True):
        cdef const Layout* at = &source.model.at
        cdef int i
        self.model, self.mean, self.earth_rate = source.model, source.mean, source.earth_rate
        self.has_transition = has_transition
        self.backlog.duration = 1e-300  # or else it would begin anew, on the IMU's axes
        for i in range(3):
            self.backlog.attitude[i] = axis(i)
            self.backlog.velocity[at.velocity + i] = axis(i)
            if at.position:
                self.backlog.position[at.position + i] = axis(i)

    def __copy__(self):
        cdef Coaster twin = Coaster.__new__(Coaster)
        twin.model, twin.mean, twin.backlog = self.model, self.mean, self.backlog
        twin.earth_rate, twin.has_transition = self.earth_rate, self.has_transition
        return twin

    def coast(self, gyro, accel, double dt):
        self.integrate(unpack(gyro), unpack(accel), dt)

    cdef void integrate(self, Vec gyro, Vec accel, double dt) noexcept:
        cdef Sample sample
        sample.gyro, sample.accel = sub(gyro, apply(self.mean.R, self.earth_rate)), accel
        if self.has_transition:
            extend_backlog(&self.model, &sample, &self.mean, &self.backlog, dt)
        else:
            flow(&self.model, &self.mean, &sample, dt)

    @property
    def velocity(self):
        """In the world."""
        return pack(apply_transposed(self.mean.R, read(&self.mean, self.model.at.velocity)))

    def transition(self):
        """The derivatives of the motion's errors now, by all errors at the start."""
        cdef int i, j, n = MOTION_ERRORS + IMU_ERRORS
        result = np.zeros((MOTION_ERRORS, n))
        cdef double* T = numbers_of(result)
        for i in range(n):
            j = self.index_of(i)
            if j >= 0:
                store_column(T + i, n, self.backlog.attitude[j])
                store_column(T + 3 * n + i, n, self.backlog.velocity[j])
                store_column(T + 6 * n + i, n, self.backlog.position[j])
        return result

    def error_of(self, Filter other):
        """Its errors, if the other's mean were the truth."""
        cdef int i, j
        result = np.zeros(MOTION_ERRORS + IMU_ERRORS)
        cdef double* x = numbers_of(result)
        store(x, log_rotation(product(transposed(other.mean.R), self.mean.R)))
        for i in (3, 6):
            j = max(self.index_of(i), 0)
            store(x + i, sub(apply_transposed(other.mean.R, read(&other.mean, j)),
                             apply_transposed(self.mean.R, read(&self.mean, j))))
        for i in range(MOTION_ERRORS, MOTION_ERRORS + IMU_ERRORS):
            j = self.index_of(i)
            if j >= 0:
                x[i] = other.mean.x[j] - self.mean.x[j]
        return result

    cdef int index_of(self, int error) noexcept:
        """In ξ; −1 if that state is not carried."""
        cdef const Layout* at = &self.model.at
        cdef int[5] starts = [0, at.velocity, at.position, at.gyro_bias, at.accel_bias]
        if error < 15:
            return starts[error // 3] + error % 3 if error < 3 or starts[error // 3] else -1
        return at.gyro_gain + error - 15 if at.gyro_gain else -1
