# Running sums over the samples between two updates.

# No IMU's range is smaller than 2 g and 250°/s.
cdef double MIN_FORCE_RANGE = 17.0
cdef double MIN_RATE_RANGE = 4.0

cdef double SHARE_MEMORY_S = 1.0


cdef inline Vec over_rms(Vec squares) noexcept:
    cdef double mean = (squares.x + squares.y + squares.z) / 3
    if not mean > 0:
        return vec(1, 1, 1)
    return vec(sqrt(squares.x / mean), sqrt(squares.y / mean), sqrt(squares.z / mean))


@cython.final
@cython.auto_pickle(True)
cdef class ImuWindow:
    """The mean rate and specific force, and how much each shakes from sample to sample."""

    cdef readonly double duration
    cdef Vec gyro, accel
    cdef double gyro_shake, accel_shake
    cdef Sample recent_shake  # by axis; it outlasts `restart`
    cdef Sample last, before
    cdef int seen
    cdef Rails gyro_rails, accel_rails

    def add(self, gyro, accel, double dt):
        """Integrate a part of a sample's interval."""
        self.integrate(unpack(gyro), unpack(accel), dt)

    cdef inline void integrate(self, Vec gyro, Vec accel, double dt) noexcept:
        self.duration += dt
        self.gyro, self.accel = add_scaled(self.gyro, dt, gyro), add_scaled(self.accel, dt, accel)

    def note(self, gyro, accel, double period):
        """Once for each sample. Second differences pass over smooth motion."""
        self.watch(unpack(gyro), unpack(accel), period)

    cdef void watch(self, Vec gyro, Vec accel, double period) noexcept:
        cdef Sample now
        cdef double kept
        now.gyro, now.accel = gyro, accel
        cdef Vec w = add_scaled(add(now.gyro, self.before.gyro), -2, self.last.gyro)
        cdef Vec f = add_scaled(add(now.accel, self.before.accel), -2, self.last.accel)
        if self.seen == 2:
            self.gyro_shake += period * period * dot(w, w)
            self.accel_shake += period * period * dot(f, f)
            kept = exp(-period / SHARE_MEMORY_S)
            self.recent_shake.gyro = add_scaled(times(w, w), kept, self.recent_shake.gyro)
            self.recent_shake.accel = add_scaled(times(f, f), kept, self.recent_shake.accel)
        watch_rails(
            &self.gyro_rails, gyro, self.last.gyro, self.before.gyro, MIN_RATE_RANGE, period)
        watch_rails(
            &self.accel_rails, accel, self.last.accel, self.before.accel, MIN_FORCE_RANGE, period)
        self.before, self.last, self.seen = self.last, now, min(self.seen + 1, 2)

    def moments(self):
        """The mean rate and force; and for each the squared density of white noise as shaky."""
        cdef Sample mean
        cdef double rate_noise, force_noise
        self.find_moments(&mean, &rate_noise, &force_noise)
        return pack(mean.gyro), pack(mean.accel), rate_noise, force_noise

    cdef void find_moments(self, Sample* mean, double* rate_noise, double* force_noise) noexcept:
        cdef double share = 1 / self.duration
        mean.gyro, mean.accel = scale(share, self.gyro), scale(share, self.accel)
        # Three axes, each with 1 + 4 + 1 times the variance.
        rate_noise[0], force_noise[0] = self.gyro_shake * share / 18, self.accel_shake * share / 18

    def shake_by_axis(self):
        """For the gyro and the accelerometer: each axis's shaking over the RMS of all three."""
        return pack(over_rms(self.recent_shake.gyro)), pack(over_rms(self.recent_shake.accel))

    @property
    def has_clipped(self):
        cdef Vec total = add(load(self.gyro_rails.clipped), load(self.accel_rails.clipped))
        return dot(total, total) > 0

    def clipped(self):
        """The angle and the velocity, per axis, that were integrated at the end of the range."""
        return pack(load(self.gyro_rails.clipped)), pack(load(self.accel_rails.clipped))

    def restart(self):
        clear(self.gyro_rails.clipped, 3)
        clear(self.accel_rails.clipped, 3)
        self.duration = self.gyro_shake = self.accel_shake = 0
        self.gyro = self.accel = vec(0, 0, 0)

    def __copy__(self):
        cdef ImuWindow twin = ImuWindow.__new__(ImuWindow)
        twin.duration, twin.gyro, twin.accel = self.duration, self.gyro, self.accel
        twin.gyro_shake, twin.accel_shake = self.gyro_shake, self.accel_shake
        twin.recent_shake = self.recent_shake
        twin.gyro_rails, twin.accel_rails = self.gyro_rails, self.accel_rails
        twin.last, twin.before, twin.seen = self.last, self.before, self.seen
        return twin


@cython.final
@cython.auto_pickle(True)
cdef class VectorWindow:
    """Readings of a vector, summed in the world frame so that rotation does not blur them."""

    cdef readonly int count
    cdef readonly double due_s, heard_s
    cdef double unit
    cdef int offset
    cdef Vec total, change
    cdef Mat to_world

    def __init__(self, double due_s=-INFINITY, double unit=1, int offset=0):
        """At `offset` in ξ lies the reading's part that turns with the IMU, if that is a state."""
        self.due_s, self.unit, self.offset = due_s, unit, offset

    def add(self, Filter source, reading, double now_s):
        """True if the window is now due."""
        self.take(source, unpack(reading), now_s)
        return now_s >= self.due_s

    cdef void take(self, Filter source, Vec z, double now_s) noexcept:
        z = vec(z.x / self.unit, z.y / self.unit, z.z / self.unit)
        cdef Mat R = source.mean.R
        cdef Vec external = sub(z, read(&source.mean, self.offset))
        self.count, self.heard_s = self.count + 1, now_s
        self.total = add(self.total, apply_transposed(R, z))
        self.change = add(self.change, apply_transposed(R, cross(external, source.rate_now())))
        self.to_world = blend(1, self.to_world, 1, transposed(R))

    def mean(self, Filter source):
        """On the IMU's present axes: the mean reading, and what it gains from an offset along each
        axis and from a second of delay."""
        cdef Mat R = scale_mat(1.0 / self.count, source.mean.R)
        cdef Mat smear = transposed(product(R, self.to_world))
        return (pack(apply(R, self.total)), (pack(smear.x), pack(smear.y), pack(smear.z)),
                pack(scale(-1, apply(R, self.change))))

    def __copy__(self):
        cdef VectorWindow twin = VectorWindow.__new__(VectorWindow)
        twin.count, twin.total, twin.change = self.count, self.total, self.change
        twin.to_world, twin.unit, twin.offset = self.to_world, self.unit, self.offset
        twin.due_s, twin.heard_s = self.due_s, self.heard_s
        return twin
