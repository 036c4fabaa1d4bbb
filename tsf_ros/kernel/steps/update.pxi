# The unscented update, optionally iterated, as in filter/measurement.py.

cdef struct Measurement:
    int outputs, size
    Spared spared
    int rows[MAX_ROWS]  # which of the sensor's outputs were measured
    double z[MAX_ROWS]
    double noise[MAX_ROWS * MAX_ROWS]

cdef struct Fit:  # z ≈ prediction + H ξ, with an error of covariance `noise`
    double innovation[MAX_ROWS]
    double H[MAX_ROWS * MAX_STATES]
    double noise[MAX_ROWS * MAX_ROWS]

cdef struct Score:
    double squared_distance, log_likelihood


cdef int fit_measurement(
    const Layout* at, const Settings* how, object predict, const Measurement* m,
    const Element* mean, const double* offset, double* P, Fit* fit,
) except -1:
    """Regress the sensor's output on the sigma points of N(offset, P).

    The root is triangular, so the points of the states beyond those read repeat the centre's.
    """
    cdef double[MAX_SQUARE] U
    cdef double[MAX_POINTS * MAX_STATES] points
    cdef double[MAX_POINTS * MAX_ROWS] outputs, values
    cdef double[MAX_ROWS] expected
    cdef double* plus
    cdef double* minus
    cdef Layout near = at[0]
    cdef int i, j, k = states_read(at, predict, m.outputs), n = at.n, d = m.size

    near.n, near.turning = k, min(at.turning, k)
    cholesky_of_corner(P, n, U, k)
    for j in range(2 * k + 1):
        sigma_point(how, offset, U, j, k, &points[j * k])
    predict_each(&near, predict, mean, points, 2 * k + 1, m.outputs, outputs)
    for j in range(2 * k + 1):
        for i in range(d):
            values[j * d + i] = sound(outputs[j * m.outputs + m.rows[i]])
    for j in range(2 * k + 1, 2 * n + 1):
        for i in range(d):
            values[j * d + i] = values[i]
    sigma_mean(how, values, n, d, expected)
    clear(fit.H, d * n)
    for i in range(d):
        for j in range(k):
            plus, minus = &values[(1 + j) * d + i], &values[(1 + k + j) * d + i]
            fit.H[i * n + j] = (plus[0] - minus[0]) / (2 * how.spread)
            plus[0] = minus[0] = (plus[0] + minus[0]) / 2
        solve_upper(U, &fit.H[i * n], k)
        fit.innovation[i] = m.z[i] - expected[i] + inner(&fit.H[i * n], offset, k)
    sigma_covariance(how, values, expected, n, d, fit.noise)
    accumulate(fit.noise, 1, m.noise, d * d)
    return 0


cdef Score apply_fit(
    const Layout* at, const Settings* how, const Measurement* m, const Element* mean,
    const Fit* fit, const double* prior, double* offset, double* P,
):
    """The Kalman update in Joseph's form."""
    cdef double[MAX_ROWS * MAX_STATES] HP, gain, excess
    cdef double[MAX_ROWS * MAX_ROWS] S, U
    cdef double[MAX_ROWS] column
    cdef Score score
    cdef int i, j, n = at.n, d = m.size

    multiply(HP, fit.H, prior, d, n, n)
    for i in range(d):
        for j in range(d):
            S[i * d + j] = fit.noise[i * d + j] + inner(&HP[i * n], &fit.H[j * n], n)
    cholesky(S, U, d)
    copy(column, fit.innovation, d)
    solve_lower(U, column, d)
    score.squared_distance = inner(column, column, d)
    score.log_likelihood = -(score.squared_distance + d * ln(2 * M_PI)) / 2
    for i in range(d):
        score.log_likelihood -= ln(U[i * d + i])

    for j in range(n):  # `gain` holds Kᵀ
        for i in range(d):
            column[i] = HP[i * n + j]
        solve_lower(U, column, d)
        solve_upper(U, column, d)
        for i in range(d):
            gain[i * n + j] = column[i]
    for i in range(d if m.spared else 0):
        spare(at, mean, m.spared, how.yaw_axis, &gain[i * n])
    multiply(offset, fit.innovation, gain, 1, d, n)

    # With M = P (I − K H)ᵀ, the result is M − K (H M − noise Kᵀ).
    copy(P, prior, n * n)
    for j in range(n):
        combine(P + j * n, -1, &HP[j], n, gain, n, d, n)
    multiply(excess, fit.H, P, d, n, n)
    multiply(HP, fit.noise, gain, d, d, n)
    accumulate(excess, -1, HP, d * n)
    for j in range(n):
        combine(P + j * n + j, -1, &gain[j], n, &excess[j], n, d, n - j)
    mirror_upper(P, n)
    return score


cdef int update(
    const Layout* at, const Settings* how, object predict, const Measurement* m, double gate,
    Element* mean, double* P, Score* score,
) except -1:
    """Leaves the belief as it was if it raises, or the squared distance is NaN or over the gate."""
    cdef double[MAX_SQUARE] posterior
    cdef double[MAX_STATES] offset
    cdef Fit fit
    cdef int iteration
    clear(offset, at.n)
    for iteration in range(how.update_iterations):
        fit_measurement(at, how, predict, m, mean, offset, &posterior[0] if iteration else P, &fit)
        score[0] = apply_fit(at, how, m, mean, &fit, P, offset, posterior)
    if score.squared_distance <= gate:
        copy(P, posterior, at.n * at.n)
        whiten(at, how, mean, P, offset)
    return 0
