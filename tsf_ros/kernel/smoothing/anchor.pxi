# What the smoother needs of the forward pass: an earlier state, kept beside the present one.

cdef struct Anchor:
    Element mean  # as it was then
    double* offset  # the mean of its ξ, given all measurements since
    double* covariance
    double* cross  # a row for each entry of the present ξ, and a column for each of its own


cdef void rebase(
    const Layout* at, Anchor* anchor, const Element* old, double* old_P, const Element* new,
    const double* new_P,
) noexcept:
    """The present state is now believed to be another. The anchor follows, as it depends on it.

    With the smoothed belief as the new one, this is the step of Rauch, Tung and Striebel.
    """
    cdef double[MAX_SQUARE] work, gain, cross
    cdef Element step
    cdef double[MAX_STATES] shift
    cdef int i, n = at.n
    cholesky(old_P, work, n)
    copy(gain, anchor.cross, n * n)
    solve_rows(work, gain, n, n)  # its transpose
    difference(at, new, old, shift)
    combine(anchor.offset, 1, shift, 1, gain, n, n, n)

    copy(work, new_P, n * n)
    exponential(at, shift, -1, &step)
    adjoint_congruence(at, &step, work)
    multiply(cross, work, gain, n, n, n)
    accumulate(anchor.cross, -1, cross, n * n)
    for i in range(n):
        combine(anchor.covariance + i * n + i, -1, &gain[i], n, anchor.cross + i, n, n, n - i)
    mirror_upper(anchor.covariance, n)
    copy(anchor.cross, cross, n * n)
    exponential(at, shift, 1, &step)
    apply_adjoint(at, &step, anchor.cross, n)
