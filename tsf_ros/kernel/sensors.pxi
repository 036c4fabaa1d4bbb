# Measurement functions, as in models/sensors.py. `given` holds each one's further arguments,
# flattened in the same order.

cpdef enum Sensor:
    STATES
    FIELD
    DISTURBANCE

cdef enum:
    MAX_ROWS = 6
    MAX_GIVEN = 24


cdef inline Vec predict_field(const Layout* at, const Element* g, const double* given):
    cdef Vec outside = add(apply(g.R, load(given)), read(g, at.local_field))
    cdef Vec own = apply(load_mat(given + 3), read(g, at.hard_iron))
    return add(outside, add_scaled(own, -read_number(g, at.mag_delay, 0), load(given + 12)))


cdef inline Vec predict_disturbance(const Layout* at, const Element* g, const double* given):
    cdef Vec earth = scale(read_number(g, at.earth_field, 0), load(given))
    earth.z += read_number(g, at.earth_field, 1)
    return sub(apply_transposed(g.R, read(g, at.local_field)), earth)


cdef inline void predict(
    const Layout* at, Sensor sensor, const Element* g, const double* given, double* z
):
    if sensor == STATES:
        copy(z, &g.x[<int>given[0]], <int>given[1])
    elif sensor == FIELD:
        store(z, predict_field(at, g, given))
    elif sensor == DISTURBANCE:
        store(z, predict_disturbance(at, g, given))
