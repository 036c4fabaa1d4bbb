# The unscented update, optionally iterated, as in filter/measurement.py.

cdef double MILD_SHRINKING = 10  # of a standard deviation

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

cdef struct Gain:
    bint needs_joseph
    double HP[MAX_ROWS * MAX_STATES]
    double S[MAX_ROWS * MAX_ROWS]
    double root[MAX_ROWS * MAX_ROWS]  # of S
    double transposed[MAX_ROWS * MAX_STATES]

cdef struct Score:
    double squared_distance, log_likelihood


cdef int fit_measurement(
    const Layout* at, const Settings* how, object predict, const Measurement* m,
    const Element* mean, const double* offset, double* P, Fit* fit,
) except -1:
    """Regress the sensor's output on the sigma points of N(offset, P).

    The root is triangular, so only its first three rows turn the body. Along the others a compiled
    form is linear, and their points can be left out.
    """
    cdef double[MAX_SQUARE] U
    cdef double[MAX_POINTS * MAX_STATES] points
    cdef double[MAX_POINTS * MAX_ROWS] outputs, values
    cdef double[MAX_ROWS] expected
    cdef double* H
    cdef double* plus
    cdef double* minus
    cdef Layout near = at[0]
    cdef int i, j, k = states_read(at, predict, m.outputs), n = at.n, d = m.size
    cdef int rows = 3 if is_compiled(predict) and not inner(offset, offset, 3) else k
    cdef Settings own = how[0]

    near.n, near.turning = k, min(at.turning, k)
    own.centre_weight += 2 * (n - rows) * how.weight  # the points left out bend no more than it
    cholesky_rows(P, n, U, k, rows)
    for j in range(2 * rows + 1):
        sigma_point(how, offset, U, j if j <= rows else j + k - rows, k, &points[j * k])
    predict_each(&near, predict, mean, points, 2 * rows + 1, m.outputs, outputs)
    for j in range(2 * rows + 1):
        for i in range(d):
            values[j * d + i] = sound(outputs[j * m.outputs + m.rows[i]])
    sigma_mean(&own, values, rows, d, expected)
    clear(fit.H, d * n)
    for i in range(d):
        H = &fit.H[i * n]
        if rows < k:
            add_linear_part(predict, mean, m.rows[i], H)
        for j in range(rows - 1, -1, -1):
            plus, minus = &values[(1 + j) * d + i], &values[(1 + rows + j) * d + i]
            H[j] = (plus[0] - minus[0]) / (2 * how.spread)
            H[j] = (H[j] - inner(&U[j * k + j + 1], H + j + 1, k - j - 1)) / U[j * k + j]
            plus[0] = minus[0] = (plus[0] + minus[0]) / 2
        fit.innovation[i] = m.z[i] - expected[i] + inner(H, offset, k)
    own.centre_weight += max(-how.centre_weight, 0)
    sigma_covariance(&own, values, expected, rows, d, fit.noise)
    accumulate(fit.noise, 1, m.noise, d * d)
    return 0


cdef void find_gain(
    const Layout* at, const Settings* how, const Measurement* m, const Element* mean,
    const double* root, const double* HP, double* transposed,
) noexcept:
    cdef int i
    copy(transposed, HP, m.size * at.n)
    solve_rows(root, transposed, m.size, at.n)
    for i in range(m.size if m.spared else 0):
        spare(at, mean, m.spared, how.yaw_axis, transposed + i * at.n)


cdef bint is_mild(const double* noise, const double* root, int d) noexcept:
    """Whether no variance shrinks so far that a plain subtraction would lose its digits."""
    cdef double[MAX_ROWS * MAX_ROWS] own, U
    cdef int i
    copy(own, noise, d * d)
    cholesky(own, U, d)
    for i in range(0, d * d, d + 1):
        if not root[i] < MILD_SHRINKING * U[i]:
            return False
    return True


cdef Score weigh_fit(
    const Layout* at, const Settings* how, const Measurement* m, const Element* mean,
    const Fit* fit, const double* prior, Gain* gain,
) noexcept:
    cdef double[MAX_ROWS] white
    cdef Score score
    cdef int i, j, n = at.n, d = m.size
    multiply(gain.HP, fit.H, prior, d, n, n)
    for i in range(d):
        for j in range(d):
            gain.S[i * d + j] = fit.noise[i * d + j] + inner(&gain.HP[i * n], &fit.H[j * n], n)
    cholesky(gain.S, gain.root, d)
    copy(white, fit.innovation, d)
    solve_lower(gain.root, white, d)
    score.squared_distance = inner(white, white, d)
    score.log_likelihood = -(score.squared_distance + d * ln(2 * M_PI)) / 2
    for i in range(d):
        score.log_likelihood -= ln(gain.root[i * d + i])
    find_gain(at, how, m, mean, gain.root, gain.HP, gain.transposed)
    gain.needs_joseph = m.spared != NOTHING or not is_mild(fit.noise, gain.root, d)
    return score


cdef void apply_gain(
    const Fit* fit, const Gain* gain, int d, int n, double* offset, double* P
) noexcept:
    """The Kalman update. With M = P (I − K H)ᵀ, Joseph's form is M − K (H M − noise Kᵀ)."""
    cdef double[MAX_ROWS * MAX_STATES] excess
    cdef int i, j
    multiply(offset, fit.innovation, gain.transposed, 1, d, n)
    if not gain.needs_joseph:
        for j in range(n):
            combine(P + j * n + j, -1, &gain.HP[j], n, &gain.transposed[j], n, d, n - j)
        mirror_upper(P, n)
        return
    for j in range(n):
        combine(P + j * n, -1, &gain.HP[j], n, gain.transposed, n, d, n)
    multiply(excess, fit.H, P, d, n, n)
    for i in range(d):
        combine(&excess[i * n], -1, &fit.noise[i * d], 1, gain.transposed, n, d, n)
    for j in range(n):
        combine(P + j * n + j, -1, &gain.transposed[j], n, &excess[j], n, d, n - j)
    mirror_upper(P, n)


cdef void inform_anchor(
    const Layout* at, const Settings* how, const Measurement* m, const Fit* fit, const Gain* gain,
    Anchor* anchor,
) noexcept:
    """The same update of the earlier state, which is spared as the present one is."""
    cdef double[MAX_ROWS * MAX_STATES] HX, own, rest
    cdef int i, j, n = at.n, d = m.size
    multiply(HX, fit.H, anchor.cross, d, n, n)
    find_gain(at, how, m, &anchor.mean, gain.root, HX, own)
    combine(anchor.offset, 1, fit.innovation, 1, own, n, d, n)
    copy(rest, HX, d * n)  # what a spared gain leaves of it
    for i in range(d):
        combine(&rest[i * n], -1, &gain.S[i * d], 1, own, n, d, n)
    for j in range(n):
        combine(anchor.cross + j * n, -1, &gain.HP[j], n, own, n, d, n)
        combine(anchor.covariance + j * n + j, -1, &HX[j], n, &own[j], n, d, n - j)
        if m.spared:
            combine(anchor.cross + j * n, -1, &gain.transposed[j], n, rest, n, d, n)
            combine(anchor.covariance + j * n + j, -1, &own[j], n, &rest[j], n, d, n - j)
    mirror_upper(anchor.covariance, n)


cdef int update(
    const Layout* at, const Settings* how, object predict, const Measurement* m, double gate,
    Element* mean, double* P, Anchor* anchor, Score* score,
) except -1:
    """Leaves the belief as it was if it raises, or the squared distance is NaN or over the gate."""
    cdef double[MAX_SQUARE] posterior
    cdef double[MAX_STATES] offset
    cdef Fit fit
    cdef Gain gain
    cdef int iteration, n = at.n
    clear(offset, n)
    for iteration in range(how.update_iterations):
        if iteration:
            copy(posterior, P, n * n)
            apply_gain(&fit, &gain, m.size, n, offset, posterior)
        fit_measurement(at, how, predict, m, mean, offset, &posterior[0] if iteration else P, &fit)
        score[0] = weigh_fit(at, how, m, mean, &fit, P, &gain)
    if score.squared_distance <= gate:
        if anchor:
            inform_anchor(at, how, m, &fit, &gain, anchor)
        apply_gain(&fit, &gain, m.size, n, offset, P)
        whiten(at, how, mean, P, offset, anchor)
    return 0
