# Strapdown dynamics, as in models/inertial.py.

cdef struct Model:
    Layout at
    Vec gravity
    double variance_rate[MAX_STATES]  # the square of each noise density
    double reading_noise  # in the gyro's readings, where some may never add up; a density
    bint decays
    double decay[MAX_STATES]  # 1/s; only plain numbers have one

cdef struct Sample:
    Vec gyro, accel


cdef inline Vec corrected_rate(const Layout* at, const Element* g, Vec gyro) noexcept:
    cdef Vec rate = sub(gyro, read(g, at.gyro_bias))
    return add(rate, apply(load_mat(&g.x[at.gyro_gain]), rate)) if at.gyro_gain else rate


cdef inline Vec corrected_force(const Layout* at, const Element* g, Vec accel) noexcept:
    return sub(accel, read(g, at.accel_bias))


cdef inline bint is_bias(const Layout* at, int offset) noexcept:
    return offset == at.gyro_bias or offset == at.accel_bias


cdef inline void flow(const Model* model, Element* g, const Sample* sample, double dt) noexcept:
    """The exact motion while one sample holds."""
    cdef const Layout* at = &model.at
    cdef Turn t = turn(scale(dt, corrected_rate(at, g, sample.gyro)))
    cdef Mat back = transposed(exp_matrix(&t))
    cdef Vec force, fall, v, twice
    cdef int i
    if at.velocity:
        force, fall = corrected_force(at, g, sample.accel), apply(g.R, model.gravity)
        v = read(g, at.velocity)
        store(&g.x[at.velocity],
              apply(back, add_scaled(v, dt, add(left_jacobian(&t, force), fall))))
        if at.position:
            twice = add_scaled(quadratic(t.delta, 0.5, t.c3, t.c4, force), 0.5, fall)
            store(&g.x[at.position],
                  apply(back, add_scaled(read(g, at.position), dt, add_scaled(v, dt, twice))))
    for i in range(at.world_vectors, at.turning, 3):
        store(&g.x[i], apply(back, read(g, i)))
    if model.decays:
        for i in range(at.turning, at.n):
            g.x[i] *= exp(-model.decay[i] * dt) if model.decay[i] else 1
    g.R = product(back, g.R)


cdef inline void algebra_velocity(
    const Model* model, const Element* g, const Sample* sample, double* X
) noexcept:
    """X in ġ = hat(X) g, without the plain numbers, which `flow` alone moves."""
    cdef const Layout* at = &model.at
    cdef Vec rate = corrected_rate(at, g, sample.gyro)
    cdef int i
    store(X, scale(-1, rate))
    for i in range(3, at.turning, 3):
        if i == at.velocity:
            store(X + i, add(corrected_force(at, g, sample.accel), apply(g.R, model.gravity)))
        elif i == at.position:
            store(X + i, read(g, at.velocity))
        elif is_bias(at, i):
            store(X + i, cross(rate, read(g, i)))
        else:
            store(X + i, vec(0, 0, 0))


cdef void add_rotation_noise(const Layout* at, const Element* g, double* P, Vec angle) noexcept:
    """One standard deviation of attitude error, which leaves the biases themselves as they are."""
    cdef double[MAX_STATES] direction
    cdef int i
    store(direction, angle)
    for i in range(3, at.turning, 3):
        store(&direction[i], cross(read(g, i), angle) if is_bias(at, i) else vec(0, 0, 0))
    for i in range(at.turning):
        if direction[i] != 0:
            accumulate(P + i * at.n, direction[i], direction, at.turning)


cdef void relax(double* P, int n, int i, double steady_variance, double time_constants) noexcept:
    """Exact for a Gauss–Markov state, however long the step."""
    cdef double kept = exp(-time_constants)
    cdef int j
    for j in range(n):
        P[i * n + j] *= kept
        P[j * n + i] *= kept
    P[i * n + i] -= steady_variance * expm1(-2 * time_constants)


cdef void add_process_noise(const Model* model, const Element* g, double* P, double dt) noexcept:
    cdef int i
    for i in range(3):
        add_rotation_noise(&model.at, g, P, scale(sqrt(model.variance_rate[0] * dt), axis(i)))
    for i in range(3, model.at.n):
        if model.decay[i]:
            relax(P, model.at.n, i, model.variance_rate[i] / (2 * model.decay[i]),
                  model.decay[i] * dt)
        else:
            P[i * model.at.n + i] += model.variance_rate[i] * dt
