# What is usual for a sensor, against which screening/ holds each of its samples.

cdef double PERIOD_FOLLOWING = 0.05
cdef double FIELD_RATIO = 10, FIELD_FOLLOWING = 0.01, MAX_FIELD_OUTAGE_S = 10


@cython.final
@cython.auto_pickle(True)
cdef class Cadence:
    """The IMU's period, and the intervals that would be no surprise."""

    cdef public double now, period_s
    cdef public double soonest_s  # above 0 while a long first interval awaits its like
    cdef public double usual_gap_s  # of a driver that sends in bursts
    cdef double patience_s, periods_of_patience, longest_burst_gap_s

    def __init__(self, double first_patience_s, double periods_of_patience, double burst_gap_s):
        self.now, self.patience_s = -INFINITY, first_patience_s
        self.periods_of_patience, self.longest_burst_gap_s = periods_of_patience, burst_gap_s

    cpdef bint tick(self, double t) noexcept:
        """Move on to t if it is the stamp that one would expect next."""
        cdef double dt = t - self.now
        if not self.soonest_s < dt <= self.patience_s:
            return False
        self.soonest_s = dt / 10 if not self.period_s and dt > self.longest_burst_gap_s else 0
        self.note_period(dt)
        self.now = t
        return True

    cpdef void note_period(self, double dt) noexcept:
        self.period_s += (dt - self.period_s) * (PERIOD_FOLLOWING if self.period_s else 1)
        cdef double patience_s = self.periods_of_patience * self.period_s
        self.usual_gap_s = (
            min(2 * dt, self.longest_burst_gap_s) if dt > patience_s else 0.995 * self.usual_gap_s)
        self.patience_s = max(self.usual_gap_s, patience_s)


cdef inline bint is_alike(double strength, double level, double ratio) noexcept:
    return level / ratio < strength < level * ratio


@cython.final
@cython.auto_pickle(True)
cdef class FieldLevel:
    """The usual strength of a field, in any unit. Another one takes over by outlasting it."""

    cdef readonly long long count  # of the samples that have had the usual strength
    cdef readonly long long changes  # how often another strength has taken over
    cdef long long rival_count
    cdef double level, rival, rival_since_s

    cpdef bint admits(self, double t, double strength) noexcept:
        if self.count and not is_alike(strength, self.level, FIELD_RATIO):
            if not (self.rival_count and is_alike(strength, self.rival, FIELD_RATIO)):
                self.rival, self.rival_count, self.rival_since_s = strength, 0, t
            self.rival_count += 1
            if self.rival_count <= self.count and t - self.rival_since_s < MAX_FIELD_OUTAGE_S:
                return False
            self.count, self.changes = 0, self.changes + 1
        self.level += (strength - self.level) * FIELD_FOLLOWING
        if not self.count:
            self.level = strength
        self.count, self.rival_count = self.count + 1, 0
        return True
