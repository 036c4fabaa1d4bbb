# SO(3) in closed form, as in lie/so3.py: polynomials in K = [δ]×.

cdef struct Turn:
    Vec delta
    double squared
    double c1, c2, c3, c4, c5, c6  # cₖ = Σⱼ (−θ²)ʲ / (2j + k)!
    double over_c2


cdef inline Turn turn(Vec delta) noexcept:
    cdef Turn t
    cdef double s = dot(delta, delta)
    cdef double angle
    t.delta, t.squared = delta, s
    if s < 0.25:
        t.c5 = (1 - s * (1.0 / 42) * (1 - s * (1.0 / 72) * (1 - s * (1.0 / 110) * (
            1 - s * (1.0 / 156) * (1 - s * (1.0 / 210)))))) * (1.0 / 120)
        t.c6 = (1 - s * (1.0 / 56) * (1 - s * (1.0 / 90) * (1 - s * (1.0 / 132) * (
            1 - s * (1.0 / 182) * (1 - s * (1.0 / 240)))))) * (1.0 / 720)
        t.c4, t.c3 = 1.0 / 24 - s * t.c6, 1.0 / 6 - s * t.c5
        t.c2, t.c1 = 0.5 - s * t.c4, 1 - s * t.c3
    else:
        angle = sqrt(s)
        t.c1, t.c2 = sin(angle) / angle, (1 - cos(angle)) / s
        t.c3, t.c4 = (1 - t.c1) / s, (0.5 - t.c2) / s
        t.c5, t.c6 = (1.0 / 6 - t.c3) / s, (1.0 / 24 - t.c4) / s
    t.over_c2 = 1 / t.c2
    return t


cdef inline Vec quadratic(Vec delta, double a, double b, double c, Vec v) noexcept:
    """(a I + b K + c K²) v."""
    cdef Vec once = cross(delta, v)
    return add_scaled(add_scaled(scale(a, v), b, once), c, cross(delta, once))


cdef inline Mat quadratic_matrix(Vec d, double b, double c) noexcept:
    """I + b K + c K²."""
    cdef double diagonal = 1 - c * dot(d, d)
    return mat(
        add_scaled(vec(diagonal, -b * d.z, b * d.y), c * d.x, d),
        add_scaled(vec(b * d.z, diagonal, -b * d.x), c * d.y, d),
        add_scaled(vec(-b * d.y, b * d.x, diagonal), c * d.z, d),
    )


cdef inline Mat times_hat(Mat m, Vec v) noexcept:
    return mat(cross(m.x, v), cross(m.y, v), cross(m.z, v))


cdef inline Mat exp_matrix(const Turn* t) noexcept:
    return quadratic_matrix(t.delta, t.c1, t.c2)


cdef inline Vec left_jacobian(const Turn* t, Vec v) noexcept:
    """J(−δ) v."""
    return quadratic(t.delta, 1, t.c2, t.c3, v)


cdef inline double w_coefficient(const Turn* t) noexcept:
    """γ in W = I − K/2 + γ K²."""
    return (t.c3 / 2 - t.c4) * t.over_c2


cdef inline Mat w_matrix(const Turn* t) noexcept:
    return quadratic_matrix(t.delta, -0.5, w_coefficient(t))


cdef inline Mat w_coupling(const Turn* t, Vec u) noexcept:
    """−W N(δ, u) W, found as the derivative of W along u."""
    cdef Vec d = t.delta
    cdef double gamma = w_coefficient(t)
    cdef double along = dot(d, u)
    cdef double radial = along * (
        5 * t.c5 - t.c4 - 8 * t.c6 - 2 * gamma * (2 * t.c4 - t.c3)) * t.over_c2 / 2
    cdef double diagonal = -2 * gamma * along - radial * t.squared
    cdef Vec mixed = add_scaled(scale(gamma, u), radial, d)
    return mat(
        add_scaled(add_scaled(vec(diagonal, u.z / 2, -u.y / 2), d.x, mixed), gamma * u.x, d),
        add_scaled(add_scaled(vec(-u.z / 2, diagonal, u.x / 2), d.y, mixed), gamma * u.y, d),
        add_scaled(add_scaled(vec(u.y / 2, -u.x / 2, diagonal), d.z, mixed), gamma * u.z, d),
    )


cdef inline Vec w_laplacian(const Turn* t, double sign, Vec v) noexcept:
    """(Δ W)(sign δ) v, with the Laplacian of SO(3): the mean effect of isotropic rate noise."""
    cdef double outer = (
        t.squared * t.c4 * t.c4 - t.c4 + 3 * t.c5 - 6 * t.c6) * t.over_c2 * t.over_c2 / 2
    cdef Vec even = add_scaled(
        scale(w_coefficient(t) * t.over_c2 - 0.5, v), outer * dot(t.delta, v), t.delta)
    return add_scaled(even, sign * t.c3 * t.over_c2 / 2, cross(t.delta, v))


cdef struct Quaternion:
    Vec v
    double w


cdef inline Quaternion quaternion(Mat R) noexcept:
    """Hamilton's unit quaternion of R with w ≥ 0, from the best conditioned row of 4 q qᵀ."""
    cdef Quaternion q
    cdef double trace = R.x.x + R.y.y + R.z.z
    cdef Vec odd = vec(R.z.y - R.y.z, R.x.z - R.z.x, R.y.x - R.x.y)
    cdef Vec even = vec(R.z.y + R.y.z, R.x.z + R.z.x, R.y.x + R.x.y)
    if trace > 0:
        q.v, q.w = odd, 1 + trace
    elif R.x.x >= R.y.y and R.x.x >= R.z.z:
        q.v, q.w = vec(1 + 2 * R.x.x - trace, even.z, even.y), odd.x
    elif R.y.y >= R.z.z:
        q.v, q.w = vec(even.z, 1 + 2 * R.y.y - trace, even.x), odd.y
    else:
        q.v, q.w = vec(even.y, even.x, 1 + 2 * R.z.z - trace), odd.z
    cdef double factor = copysign(1 / sqrt(dot(q.v, q.v) + q.w * q.w), q.w)
    q.v, q.w = scale(factor, q.v), factor * q.w
    return q


cdef inline Vec log_rotation(Mat R) noexcept:
    cdef Vec odd = vec(R.z.y - R.y.z, R.x.z - R.z.x, R.y.x - R.x.y)  # 2 sin θ along the axis
    cdef double s = dot(odd, odd) / 4
    if s < 1e-3 and R.x.x + R.y.y + R.z.z > 1:  # the arcsine's series, to rounding
        return scale(
            0.5 + s * (1.0 / 12 + s * (3.0 / 80 + s * (5.0 / 224 + s * (35.0 / 2304)))), odd)
    cdef Quaternion q = quaternion(R)
    cdef double sine = sqrt(dot(q.v, q.v))
    return scale(2 * atan2(sine, q.w) / sine if sine > 0 else 2, q.v)


cdef inline Mat orthonormalized(Mat R) noexcept:
    """One Newton step, which removes the rounding that products pile up."""
    return blend(1.5, R, -0.5, product(product(R, transposed(R)), R))
