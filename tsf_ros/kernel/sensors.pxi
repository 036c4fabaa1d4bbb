# Measurement functions, as in models/sensors.py. `given` holds each one's further arguments,
# flattened in the same order.

cpdef enum Sensor:
    STATES
    FIELD

cdef enum:
    MAX_ROWS = 6
    MAX_GIVEN = 24


cdef inline Vec predict_field(const Layout* at, const Element* g, const double* given):
    cdef Vec world = add(load(given), read(g, at.disturbance))
    world = add_scaled(world, read_number(g, at.field, 0), load(given + 3))
    world.z += read_number(g, at.field, 1)
    cdef Vec own = apply(load_mat(given + 6), read(g, at.hard_iron))
    own = add_scaled(own, -read_number(g, at.mag_delay, 0), load(given + 15))
    return add(apply(g.R, world), own)


cdef inline void predict(
    const Layout* at, Sensor sensor, const Element* g, const double* given, double* z
):
    if sensor == STATES:
        copy(z, &g.x[<int>given[0]], <int>given[1])
    elif sensor == FIELD:
        store(z, predict_field(at, g, given))
