# Clipping: an axis that stays flat at the largest value that it has had is at the end of its range.

cdef double FLAT_SHARE = 1e-4, RAIL_SHARE = 0.97
# The top of a smooth swing is flat too, but it is neither reached with a kink nor held for long.
cdef double KINK_SHARE = 2e-3, LONG_PLATEAU_S = 0.05

cdef struct Rail:
    double peak
    double known  # where a plateau has shown the range to end
    double plateau_s
    bint has_kink, is_hit

cdef struct Rails:
    Rail ends[6]  # each axis's upper and lower
    double clipped[3]  # the integral of the reading's size while it sat at a rail


cdef inline void watch_rail(Rail* rail, double now, double last, double before, double dt) noexcept:
    rail.peak = max(rail.peak, min(now, last))  # a lone spike is no peak
    if not (fabs(now - last) < FLAT_SHARE * now and now > RAIL_SHARE * rail.peak):
        rail.plateau_s, rail.is_hit = 0, False
        rail.has_kink = max(fabs(now - last), fabs(last - before)) > KINK_SHARE * now
        return
    if rail.plateau_s > 0 and (rail.has_kink or rail.plateau_s > LONG_PLATEAU_S):
        rail.known = now
    rail.plateau_s += dt
    rail.is_hit = RAIL_SHARE * now < rail.known


cdef inline void watch_rails(
    Rails* rails, Vec now, Vec last, Vec before, double min_range, double dt
) noexcept:
    cdef double[3] a, b, c
    cdef double sign
    cdef Rail* rail
    cdef int i
    # A driver that polls faster than the sensor measures repeats all three axes. So does a
    # simulator without noise that clips, but there the other two are zero.
    cdef bint is_repeat = now.x == last.x and now.y == last.y and now.z == last.z
    is_repeat = is_repeat and (now.x != 0) + (now.y != 0) + (now.z != 0) > 1
    store(a, now)
    store(b, last)
    store(c, before)
    for i in range(3):
        if fabs(a[i]) > min_range:
            rail, sign = &rails.ends[2 * i + (a[i] < 0)], -1 if a[i] < 0 else 1
            if not is_repeat:
                watch_rail(rail, sign * a[i], sign * b[i], sign * c[i], dt)
            if rail.is_hit:
                rails.clipped[i] += fabs(a[i]) * dt
