# The continuous-time unscented transform, as in filter/propagation.py.
# `moments` is the mean of ξ, followed by the n columns of a square root of its covariance.

cdef double MAX_GROWTH = 0.25
cdef double MAX_TURN_RAD = 0.25
cdef int MAX_STEPS = 2000
# Below this second-order term, in standard deviations, the midpoint rule errs less for the way
# that it covers than Runge and Kutta's rule does at MAX_TURN_RAD.
cdef double GENTLE_BEND = 1e-5


cdef inline void tangent_sde(
    const Model* model, const Sample* sample, const Element* mean, const double* reference,
    const double* xi, double weight, double* drift, double* noise,
) noexcept:
    """Itô's drift at ξ; adds weight G Gᵀ to the upper half of `noise`. `reference` is X(mean).

    Only the gyro's noise has an Itô term: q²/2 times the Laplacian of ξ over SO(3).
    """
    cdef const Layout* at = &model.at
    cdef double[MAX_STATES] X
    cdef Mat[MAX_STATES] G  # the gyro noise's columns, in blocks
    cdef Element g
    cdef Turn t = turn(load(xi))
    cdef Mat W = w_matrix(&t), coupling, weighted
    cdef Vec u, turning, rate, ito, walk
    cdef double half_q2 = model.variance_rate[0] / 2
    cdef int i, j, n = at.n

    move(at, &t, xi, mean, &g)
    algebra_velocity(model, &g, sample, X)
    turning = sub(load(X), load(reference))
    rate = sub(apply(W, turning), cross(t.delta, load(reference)))
    store(drift, add_scaled(rate, -half_q2 * t.c3 * t.over_c2, t.delta))
    G[0] = W

    for i in range(3, at.turning, 3):
        u = load(xi + i)
        G[i // 3] = coupling = w_coupling(&t, u)
        rate = add(apply(coupling, turning), apply(W, sub(load(&X[i]), load(reference + i))))
        rate = sub(rate, add(cross(u, load(reference)), cross(t.delta, load(reference + i))))
        if is_bias(at, i):
            ito = sub(w_laplacian(&t, 1, read(&g, i)), w_laplacian(&t, -1, read(mean, i)))
            G[i // 3] = blend(1, coupling, 1, times_hat(W, read(&g, i)))
        else:
            ito = w_laplacian(&t, -1, quadratic(t.delta, 1, -t.c2, t.c3, u))
        store(drift + i, add_scaled(rate, half_q2, ito))
        walk = scale(weight, load(&model.variance_rate[i]))
        weighted = mat(times(W.x, walk), times(W.y, walk), times(W.z, walk))
        add_block(noise + i * n + i, n, times_transposed(weighted, W))

    for i in range(at.turning // 3):
        weighted = scale_mat(weight * model.variance_rate[0], G[i])
        for j in range(i, at.turning // 3):
            add_block(noise + 3 * (i * n + j), n, times_transposed(weighted, G[j]))
    for i in range(at.turning, n):
        drift[i] = -model.decay[i] * xi[i]
        noise[i * n + i] += weight * model.variance_rate[i]


cdef double moment_rates(
    const Model* model, const Settings* how, const Sample* sample, const Element* mean,
    const double* moments, double* rates,
) noexcept:
    """Fill in the moments' derivative; return how fast noise grows the covariance, tr(P⁻¹ D)."""
    cdef double[MAX_POINTS * MAX_STATES] drifts
    cdef double[MAX_SQUARE] noise, dual
    cdef double[MAX_STATES] reference, point
    cdef double growth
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
    mirror_upper(noise, n)

    invert_transposed(root, dual, n)
    multiply(rates + n, dual, noise, n, n, n)
    growth = inner(dual, rates + n, n * n)
    for i in range(n, n + n * n):
        rates[i] = (rates[i] + (drifts[i] - drifts[i + n * n]) * (1 / how.spread)) / 2
    return growth


cdef bint is_gentle(
    const double* first, const double* midway, const double* P, double h, int n
) noexcept:
    """Whether the moments' rates hardly change over the step."""
    cdef double limit
    cdef int i, j
    for j in range(n):
        limit = GENTLE_BEND * sqrt(P[j * n + j])
        for i in range(n + 1):
            if not h * fabs(midway[i * n + j] - first[i * n + j]) < limit:
                return False
    return True


cdef void propagate_unscented(
    const Model* model, const Settings* how, const Sample* sample, Element* mean, double* P,
    double dt,
) noexcept:
    cdef double[MAX_SQUARE + MAX_STATES] moments, trial, rates, total
    cdef Vec rate = corrected_rate(&model.at, mean, sample.gyro)
    cdef double h, growth, turning = sqrt(dot(rate, rate)) / MAX_TURN_RAD
    cdef int stage, _step, n = model.at.n
    cdef int i, size = n * n + n

    for i in range(n):
        turning = max(turning, model.decay[i] / MAX_GROWTH)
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
            if stage == 0 and is_gentle(total, rates, P, h, n):
                flow(model, mean, sample, h / 2)
                accumulate(moments, h, rates, size)
                break
            accumulate(total, 1 if stage == 2 else 2, rates, size)
        else:
            accumulate(moments, h / 6, total, size)
        dt -= h
        if not dt > 0:
            break
    gram(P, &moments[n], n, n)
    whiten(&model.at, how, mean, P, moments, NULL)
    mean.R = orthonormalized(mean.R)
