# Measurement functions, as in models/sensors.py. `given` holds each one's further arguments,
# flattened in the same order.

cpdef enum Sensor:
    STATES
    FIELD
    DISTURBANCE
    POSITION
    POSE
    VEHICLE_VELOCITY

cdef enum:
    MAX_ROWS = 6
    MAX_GIVEN = 24


cdef int constants_of(Sensor sensor) except -1:
    """How many numbers `given` holds; at most MAX_GIVEN."""
    if sensor == STATES:
        return 2
    if sensor == FIELD:
        return 15
    if sensor == DISTURBANCE:
        return 3
    if sensor == POSITION:
        return 6
    if sensor == POSE:
        return 12
    if sensor == VEHICLE_VELOCITY:
        return 16
    raise ValueError("the kernel has no such sensor")


cdef inline Vec predict_field(const Layout* at, const Element* g, const double* given):
    cdef Vec outside = add(apply(g.R, load(given)), read(g, at.local_field))
    cdef Vec own = apply(load_mat(given + 3), read(g, at.hard_iron))
    return add(outside, add_scaled(own, -read_number(g, at.mag_delay, 0), load(given + 12)))


cdef inline Vec predict_disturbance(const Layout* at, const Element* g, const double* given):
    cdef Vec north = load(given)
    cdef Vec earth = apply_transposed(
        mat(cross(north, axis(2)), north, axis(2)), read(g, at.earth_field))
    return sub(apply_transposed(g.R, read(g, at.local_field)), earth)


cdef inline Vec predict_place(const Layout* at, const Element* g, Vec lever):
    return apply_transposed(g.R, add(read(g, at.position), lever))


cdef inline Vec predict_vehicle_velocity(const Layout* at, const Element* g, const double* given):
    cdef Mat to_vehicle = load_mat(given)
    cdef Vec rate = load(given + 12), errors = read(g, at.vehicle)
    cdef Turn t = turn(vec(0, errors.x, errors.y))
    cdef Vec velocity = apply(to_vehicle, add(read(g, at.velocity), cross(rate, load(given + 9))))
    velocity = quadratic(t.delta, 1, t.c1, t.c2, velocity)
    velocity.x *= 1 + given[15] * read_number(g, at.wheel_gain, 0)
    velocity.y -= errors.z * dot(to_vehicle.z, rate)
    return velocity


cdef inline void predict(
    const Layout* at, Sensor sensor, const Element* g, const double* given, double* z
):
    if sensor == STATES:
        copy(z, &g.x[<int>given[0]], <int>given[1])
    elif sensor == FIELD:
        store(z, predict_field(at, g, given))
    elif sensor == DISTURBANCE:
        store(z, predict_disturbance(at, g, given))
    elif sensor == POSITION:
        store(z, add_scaled(
            predict_place(at, g, load(given)), -read_number(g, at.gps_delay, 0), load(given + 3)))
    elif sensor == POSE:
        store(z, predict_place(at, g, load(given)))
        store(z + 3, log_rotation(product(transposed(g.R), load_mat(given + 3))))
    elif sensor == VEHICLE_VELOCITY:
        store(z, predict_vehicle_velocity(at, g, given))
