# Tells from the IMU alone whether it is still.

cdef double FAST_S = 0.25, SLOW_S = 1.5, SHAKE_MEMORY_S = 0.5
# How far the fast mean may stray from the slow one: at least this, more for a noisy sensor.
cdef double RATE_CHANGE = 0.004, FORCE_CHANGE = 0.04  # rad/s and m/s²
cdef double NOISE_MARGIN = 4, MAX_NOISE_ALLOWANCE = 4
# The floor is the accelerometer's shaking at rest, in m/s²/√Hz. Driving and flying exceed it.
cdef double FIRST_FLOOR = 0.008, LEAST_FLOOR = 0.002, FLOOR_MARGIN = 2.5, IDLING_SHAKE = 0.02
# Until the first rest, a steady stretch this long is one, however noisy.
cdef double NOISY_REST_S = 10

cdef struct Steadiness:
    Sample fast, slow
    double still_s, age_s, fast_lag_s, slow_lag_s
    double gyro_shake, accel_shake, steady_noise, floor, gyro_floor
    bint has_floor


cdef inline void follow(Sample* mean, const Sample* new, double share) noexcept:
    mean.gyro = add_scaled(mean.gyro, share, sub(new.gyro, mean.gyro))
    mean.accel = add_scaled(mean.accel, share, sub(new.accel, mean.accel))


cdef inline bint is_near(Vec fast, Vec slow, double least, double density) noexcept:
    cdef double noise = NOISE_MARGIN * density / sqrt(2 * FAST_S)
    return dot(sub(fast, slow), sub(fast, slow)) < min(
        max(least, noise), MAX_NOISE_ALLOWANCE * least) ** 2


@cython.final
@cython.auto_pickle(True)
cdef class StillnessDetector:
    """Still means steady readings. A steady turn or cruise is steady too: callers rule it out."""

    cdef Steadiness s
    cdef double settling_s

    def __init__(self, double settling_s):
        self.settling_s, self.s.floor, self.s.gyro_floor = settling_s, FIRST_FLOOR, INFINITY

    def __copy__(self):
        cdef StillnessDetector twin = StillnessDetector.__new__(StillnessDetector)
        twin.s, twin.settling_s = self.s, self.settling_s
        return twin

    @property
    def still_s(self):
        return self.s.still_s

    @property
    def rate(self):
        return pack(self.s.slow.gyro)

    @property
    def force(self):
        return pack(self.s.slow.accel)

    @property
    def shake_densities(self):
        """Of the gyro and the accelerometer, as if their shaking were white noise."""
        return self.s.gyro_shake, self.s.accel_shake

    @property
    def shake(self):
        return self.s.accel_shake

    @property
    def gyro_floor(self):
        """The gyro's least shaking at rest."""
        return self.s.gyro_floor

    @property
    def is_quiet(self):
        """Steady, and shaking no more than at rest."""
        return self.shakes_under(FLOOR_MARGIN * self.s.floor)

    @property
    def is_smooth(self):
        """Steady, and shaking no more than an idling engine makes it."""
        return self.shakes_under(IDLING_SHAKE)

    @property
    def tilt_rate(self):
        """A turn too slow to count as unsteady, from how far the slow mean force lags behind."""
        cdef Vec force = self.s.slow.accel
        cdef double lag_s = max(self.s.slow_lag_s - self.s.fast_lag_s, FAST_S)
        return pack(scale(1 / (lag_s * max(dot(force, force), 1)), cross(self.s.fast.accel, force)))

    def observe(self, ImuWindow window):
        """True once it has been steady for the settling time."""
        cdef Steadiness* s = &self.s
        cdef Sample mean
        cdef double rate_noise, force_noise, dt = window.duration
        window.find_moments(&mean, &rate_noise, &force_noise)
        cdef double share = dt / (dt + min(s.age_s, SHAKE_MEMORY_S))
        s.gyro_shake = sqrt(s.gyro_shake ** 2 + share * (rate_noise - s.gyro_shake ** 2))
        s.accel_shake = sqrt(s.accel_shake ** 2 + share * (force_noise - s.accel_shake ** 2))

        share = dt / (dt + min(s.age_s, FAST_S))
        follow(&s.fast, &mean, share)
        s.age_s, s.fast_lag_s = s.age_s + dt, (1 - share) * (s.fast_lag_s + dt)
        if not (is_near(s.fast.gyro, s.slow.gyro, RATE_CHANGE, s.gyro_shake)
                and is_near(s.fast.accel, s.slow.accel, FORCE_CHANGE, s.accel_shake)):
            s.still_s, s.slow, s.slow_lag_s = 0, s.fast, s.fast_lag_s
            return False
        s.still_s += dt
        share = dt / min(s.still_s + FAST_S + dt, SLOW_S + dt)
        follow(&s.slow, &mean, share)
        s.slow_lag_s = (1 - share) * (s.slow_lag_s + dt)
        s.steady_noise += dt / min(s.still_s, SLOW_S + dt) * (force_noise - s.steady_noise)
        if s.still_s >= self.settling_s:
            self.learn_floor()
        return s.still_s >= self.settling_s

    cdef void learn_floor(self) noexcept:
        cdef Steadiness* s = &self.s
        if s.still_s > NOISY_REST_S and not s.has_floor:
            s.floor = INFINITY
        s.floor = max(min(s.floor, sqrt(s.steady_noise)), LEAST_FLOOR)
        if self.shakes_under(FLOOR_MARGIN * s.floor):
            s.has_floor, s.gyro_floor = True, min(s.gyro_floor, s.gyro_shake)

    cdef inline bint shakes_under(self, double density) noexcept:
        return self.s.still_s > 0 and self.s.steady_noise < density ** 2
