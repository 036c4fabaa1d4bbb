# Whitening, as in filter/whitening.py.

cdef enum:
    MAX_WHITENING_ITERATIONS = 20


cdef void whiten(
    const Layout* at, const Settings* how, Element* mean, double* P, double* offset, Anchor* anchor
) noexcept:
    cdef double[MAX_SQUARE] linear_P
    cdef Element linear
    if not how.unscented_whitening:
        whiten_by_adjoint(at, mean, P, offset, anchor)
        return
    if anchor:
        linear = mean[0]
        copy(linear_P, P, at.n * at.n)
        whiten_by_adjoint(at, &linear, linear_P, offset, anchor)
    whiten_unscented(at, how, mean, P, offset)
    if anchor:
        rebase(at, anchor, &linear, linear_P, mean, P)


cdef void whiten_by_adjoint(
    const Layout* at, Element* mean, double* P, const double* offset, Anchor* anchor
) noexcept:
    cdef Element step
    exponential(at, offset, 1, &step)
    adjoint_congruence(at, &step, P)
    if anchor:
        apply_adjoint(at, &step, anchor.cross, at.n)
    retract(at, offset, mean, mean)


cdef bint is_centred(const Settings* how, const double* P, const double* offset, int n) noexcept:
    cdef int i
    for i in range(n):
        if fabs(offset[i]) > how.whitening_tolerance * sqrt(max(P[i * n + i], 1)):
            return False
    return True


cdef void whiten_unscented(
    const Layout* at, const Settings* how, Element* mean, double* P, double* offset
) noexcept:
    cdef double[MAX_SQUARE] root
    cdef double[MAX_POINTS * MAX_STATES] points
    cdef Element back, moved
    cdef double* point
    cdef int index, _iteration, n = at.n, turning = at.turning
    if is_centred(how, P, offset, n):
        return
    cholesky(P, root, n)
    for index in range(2 * n + 1):
        sigma_point(how, offset, root, index, n, &points[index * n])
    for _iteration in range(MAX_WHITENING_ITERATIONS):
        exponential(at, offset, -1, &back)
        for index in range(2 * n + 1):
            point = &points[index * n]
            if index and (index - 1) % n >= turning:
                # The root is triangular, so this point differs from the centre in numbers alone.
                copy(point, points, turning)
                accumulate(point + turning, 1, &back.x[turning], n - turning)
            else:
                retract(at, point, &back, &moved)
                logarithm(at, &moved, point)
        retract(at, offset, mean, mean)
        sigma_mean(how, points, n, n, offset)
        if is_centred(how, P, offset, n):
            break
    sigma_covariance(how, points, offset, n, n, P)
