# Linearised propagation over many samples at once. Each sample moves the mean and the Jacobian of
# the flow; the covariance catches up only when it is needed.

cdef double NOISE_TURN_SIGMAS = 4

cdef struct Backlog:
    double duration
    bint holds_heading  # the gyro's errors do not reach it
    Vec angle  # the integral of the gyro's reading, less its bias
    Mat first_R
    # Derivatives of the errors in the world frame, by each entry of ξ when the backlog began.
    # Until it is worked off, a bias's entries stand for the bias's own error.
    Vec attitude[MAX_STATES]
    Vec velocity[MAX_STATES]
    Vec position[MAX_STATES]


cdef void begin_backlog(const Layout* at, const Element* mean, Backlog* log) noexcept:
    cdef Vec world
    cdef int j
    log.first_R, log.angle = mean.R, vec(0, 0, 0)
    for j in range(at.n):
        log.attitude[j] = log.velocity[j] = log.position[j] = vec(0, 0, 0)
    for j in range(3):
        world = apply_transposed(mean.R, axis(j))
        log.attitude[j] = scale(-1, world)
        if at.velocity:
            log.velocity[at.velocity + j] = world
        if at.position:
            log.position[at.position + j] = world


cdef inline void carry(
    Backlog* log, int j, Vec turned, Vec pushed, Vec impulse, double dt
) noexcept:
    """One sample's effect on column j, which itself adds an angle and a velocity."""
    cdef Vec gained = add(pushed, cross(add_scaled(log.attitude[j], 0.5, turned), impulse))
    log.position[j] = add_scaled(log.position[j], dt, add_scaled(log.velocity[j], 0.5, gained))
    log.velocity[j] = add(log.velocity[j], gained)
    if log.holds_heading:
        turned.z = 0
    log.attitude[j] = add(log.attitude[j], turned)


cdef void extend_backlog(
    const Model* model, const Sample* sample, Element* mean, Backlog* log, double dt
) noexcept:
    cdef const Layout* at = &model.at
    cdef Turn t = turn(scale(dt, corrected_rate(at, mean, sample.gyro)))
    # The integral over the sample of the rotation from body to world.
    cdef Mat swept = product(transposed(mean.R), quadratic_matrix(t.delta, t.c2, t.c3))
    swept = scale_mat(dt, swept)
    cdef Vec impulse = apply(swept, corrected_force(at, mean, sample.accel))
    cdef Vec raw_rate = sub(sample.gyro, read(mean, at.gyro_bias))
    cdef Vec unit, column, gained, none = vec(0, 0, 0)
    cdef int i, j

    if log.duration == 0:
        begin_backlog(at, mean, log)
    for i in range(3):
        unit = axis(i)
        column = apply(swept, unit)
        carry(log, i, none, none, impulse, dt)
        if at.velocity:
            carry(log, at.velocity + i, none, none, impulse, dt)
        if at.gyro_bias:
            gained = apply(load_mat(&mean.x[at.gyro_gain]), unit) if at.gyro_gain else none
            carry(log, at.gyro_bias + i, scale(-1, apply(swept, add(unit, gained))), none,
                  impulse, dt)
        if at.accel_bias:
            carry(log, at.accel_bias + i, none, scale(-1, column), impulse, dt)
        if at.gyro_gain:
            for j in range(3):
                carry(log, at.gyro_gain + 3 * i + j, scale(dot(raw_rate, axis(j)), column), none,
                      impulse, dt)
    flow(model, mean, sample, dt)
    log.angle = add_scaled(log.angle, dt, raw_rate)
    log.duration += dt


cdef inline double gyro_noise_turn(const Model* model, const Backlog* log) noexcept:
    return NOISE_TURN_SIGMAS * model.reading_noise * sqrt(log.duration)


cdef void spare_gain_from_noise(const Model* model, Backlog* log) noexcept:
    """A turn that may be the gyro's noise says nothing of its gain.

    It would pull the gain toward zero, where the noise does least harm: by percents an hour.
    """
    cdef double limit = gyro_noise_turn(model, log)
    cdef int i, j
    for i in range(9 if model.at.gyro_gain else 0):
        if fabs(dot(log.angle, axis(i % 3))) < limit:
            j = model.at.gyro_gain + i
            log.attitude[j] = log.velocity[j] = log.position[j] = vec(0, 0, 0)


cdef void transition_rows(
    const Layout* at, const Element* mean, const Backlog* log, double* T
) noexcept:
    """The rows of the transition matrix that belong to the rotation and the vectors."""
    cdef Mat turned = product(mean.R, transposed(log.first_R))
    cdef Vec delta
    cdef int i, j, row, n = at.n
    for j in range(n):
        delta = scale(-1, apply(mean.R, log.attitude[j]))
        store_column(T + j, n, delta)
        for i in range(3, at.turning, 3):
            if i == at.velocity:
                store_column(T + i * n + j, n, apply(mean.R, log.velocity[j]))
            elif i == at.position:
                store_column(T + i * n + j, n, apply(mean.R, log.position[j]))
            elif is_bias(at, i):
                store_column(T + i * n + j, n, add(axis(j - i), cross(read(mean, i), delta)))
            else:
                store_column(T + i * n + j, n, apply(turned, axis(j - i)))
    # Under the semidirect law a bias's own error is u + δ × bias.
    for i in range(3, at.turning, 3):
        if is_bias(at, i):
            for row in range(at.turning):
                store(T + row * n,
                      add(load(T + row * n), cross(read(mean, i), load(T + row * n + i))))


cdef void work_off_backlog(
    const Model* model, Element* mean, double* P, Backlog* log, Anchor* anchor
) noexcept:
    cdef double[MAX_SQUARE] T
    cdef double dt = log.duration
    cdef int i, n = model.at.n
    if dt == 0:
        return
    spare_gain_from_noise(model, log)
    transition_rows(&model.at, mean, log, T)
    add_process_noise(model, mean, P, dt / 2)
    congruence(P, T, model.at.turning, model.at.n)
    add_process_noise(model, mean, P, dt / 2)
    if anchor:
        transform_rows(anchor.cross, T, model.at.turning, n)
        for i in range(model.at.turning, n if model.decays else 0):
            scale_all(anchor.cross + i * n, exp(-model.decay[i] * dt), n)
    mean.R = orthonormalized(mean.R)
    log.duration = 0
