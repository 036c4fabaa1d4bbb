# The continuous-time unscented transform, as in filter/propagation.py.
# `moments` is the mean of ξ, followed by the n columns of a square root of its covariance.

cdef double MAX_GROWTH = 0.25
cdef double MAX_TURN_RAD = 0.25
cdef int MAX_STEPS = 2000


cdef inline void add_outer(double* D, int n, double weight, const double* column, int count):
    cdef int i
    for i in range(count):
        accumulate(D + i * n, weight * column[i], column, count)


cdef inline void tangent_sde(
    const Model* model, const Sample* sample, const Element* mean, const double* reference,
    const double* xi, double weight, double* drift, double* noise,
):
    """Itô's drift at ξ; adds weight G Gᵀ to `noise`. `reference` is X at the mean.

    Only the gyro's noise has an Itô term: q²/2 times the Laplacian of ξ over SO(3).
    """
    cdef const Layout* at = &model.at
    cdef double[MAX_STATES] X
    cdef double[3][MAX_STATES] gyro_columns
    cdef double[3] walk_column
    cdef Element g
    cdef Turn t = turn(load(xi))
    cdef Mat W = w_matrix(&t), coupling
    cdef Vec u, rate, ito, column
    cdef double half_q2 = model.variance_rate[0] / 2
    cdef int i, j, n = at.n

    move(at, &t, xi, mean, &g)
    algebra_velocity(model, &g, sample, X)
    accumulate(X, -1, reference, n)
    rate = sub(apply(W, load(X)), cross(t.delta, load(reference)))
    store(drift, add_scaled(rate, -half_q2 * t.c3 / t.c2, t.delta))
    for j in range(3):
        store(gyro_columns[j], apply(W, axis(j)))

    for i in range(3, at.turning, 3):
        u = load(xi + i)
        coupling = w_coupling(&t, u)
        rate = add(apply(coupling, load(X)), apply(W, load(&X[i])))
        rate = sub(rate, add(cross(u, load(reference)), cross(t.delta, load(reference + i))))
        if is_bias(at, i):
            ito = sub(w_laplacian(&t, 1, read(&g, i)), w_laplacian(&t, -1, read(mean, i)))
        else:
            ito = w_laplacian(&t, -1, quadratic(t.delta, 1, -t.c2, t.c3, u))
        store(drift + i, add_scaled(rate, half_q2, ito))
        for j in range(3):
            column = apply(coupling, axis(j))
            if is_bias(at, i):
                column = add(column, apply(W, cross(read(&g, i), axis(j))))
            store(&gyro_columns[j][i], column)
            store(walk_column, load(gyro_columns[j]))
            add_outer(noise + i * n + i, n, weight * model.variance_rate[i + j], walk_column, 3)

    for j in range(3):
        add_outer(noise, n, weight * model.variance_rate[0], gyro_columns[j], at.turning)
    for i in range(at.turning, n):
        drift[i] = 0
        noise[i * n + i] += weight * model.variance_rate[i]


cdef double moment_rates(
    const Model* model, const Settings* how, const Sample* sample, const Element* mean,
    const double* moments, double* rates,
):
    """Fill in the moments' derivative; return how fast noise grows the covariance, tr(P⁻¹ D)."""
    cdef double[MAX_POINTS * MAX_STATES] drifts
    cdef double[MAX_SQUARE] noise, P, U
    cdef double[MAX_STATES] reference, point, dual
    cdef double widening, growth = 0
    cdef int i, j, n = model.at.n
    cdef const double* root = moments + n

    algebra_velocity(model, mean, sample, reference)
    clear(noise, n * n)
    clear(drifts, n)
    for j in range(how.centre_weight == 0, 2 * n + 1):
        sigma_point(how, moments, root, j, n, point)
        tangent_sde(model, sample, mean, reference, point,
                    how.weight if j else how.centre_weight, &drifts[j * n], noise)
    sigma_mean(how, drifts, n, n, rates)

    gram(P, root, n, n)
    cholesky(P, U, n)
    for j in range(n):
        copy(dual, root + j * n, n)
        solve_lower(U, dual, n)
        solve_upper(U, dual, n)
        for i in range(n):
            widening = inner(&noise[i * n], dual, n)
            growth += dual[i] * widening
            rates[(j + 1) * n + i] = widening / 2 + (
                drifts[(j + 1) * n + i] - drifts[(j + 1 + n) * n + i]) / (2 * how.spread)
    return growth


cdef void propagate_unscented(
    const Model* model, const Settings* how, const Sample* sample, Element* mean, double* P,
    double dt,
):
    cdef double[MAX_SQUARE + MAX_STATES] moments, trial, rates, total
    cdef Vec rate = corrected_rate(&model.at, mean, sample.gyro)
    cdef double h, growth, turning = sqrt(dot(rate, rate)) / MAX_TURN_RAD
    cdef int stage, _step, n = model.at.n
    cdef int size = n * n + n

    clear(moments, n)
    cholesky(P, &moments[n], n)
    for _step in range(MAX_STEPS):
        growth = moment_rates(model, how, sample, mean, moments, rates)
        h = dt / max(ceil(dt * max(turning, growth / MAX_GROWTH)), 1)
        copy(total, rates, size)
        for stage in range(3):
            if stage != 1:
                flow(model, mean, sample, h / 2)
            copy(trial, moments, size)
            accumulate(trial, h if stage == 2 else h / 2, rates, size)
            moment_rates(model, how, sample, mean, trial, rates)
            accumulate(total, 1 if stage == 2 else 2, rates, size)
        accumulate(moments, h / 6, total, size)
        dt -= h
        if not dt > 0:
            break
    gram(P, &moments[n], n, n)
    whiten(&model.at, how, mean, P, moments)
    mean.R = orthonormalized(mean.R)
