# What other priors would have made of one constant state. sensors/priors.py has the reasoning.

cdef enum:
    MAX_PRIOR_STATES = 9


@cython.final
cdef class Likelihood:
    """A state's posterior over its prior, along the posterior's principal axes."""

    cdef int size
    cdef double variances[MAX_PRIOR_STATES]
    cdef double means[MAX_PRIOR_STATES]
    cdef double information[MAX_PRIOR_STATES]
    cdef double pull[MAX_PRIOR_STATES]
    cdef Vec turns[MAX_PRIOR_STATES]  # of the attitude, in the world, for a unit along each axis

    def __init__(self, Filter source, str name, double prior_variance, double trust):
        """`trust` is the share of the log likelihood that counts."""
        cdef double[MAX_PRIOR_STATES * MAX_PRIOR_STATES] block, axes
        cdef int i, j, n = source.model.at.n, start = source.offsets[name]
        cdef int size = source.layout[name].stop - start
        cdef Vec link
        if size > MAX_PRIOR_STATES:
            raise ValueError(f"a state of unknown size has at most {MAX_PRIOR_STATES} numbers")
        source.catch_up()
        for i in range(size):
            copy(&block[i * size], source.P() + (start + i) * n + start, size)
        diagonalize(block, axes, size)
        self.size = size
        for i in range(size):
            self.variances[i] = block[i * (size + 1)]
            self.means[i] = inner(&axes[i * size], &source.mean.x[start], size)
            self.information[i] = trust * max(1 / self.variances[i] - 1 / prior_variance, 0)
            self.pull[i], link = trust * self.means[i] / self.variances[i], vec(0, 0, 0)
            for j in range(size):
                link = add_scaled(link, axes[i * size + j], load(source.P() + (start + j) * n))
            self.turns[i] = apply_transposed(source.mean.R, scale(1 / self.variances[i], link))

    def log_evidence(self, double prior_variance):
        cdef double total = 0, growth
        cdef int i
        for i in range(self.size):
            growth = 1 + prior_variance * self.information[i]
            total += prior_variance / growth * self.pull[i] ** 2 - ln(growth)
        return total / 2

    def take_on(self, double prior_variance):
        """The filter has changed to this prior."""
        cdef int i
        for i in range(self.size):
            self.variances[i] = 1 / (self.information[i] + 1 / prior_variance)
            self.means[i] = self.variances[i] * self.pull[i]

    def margin(self, list prior_variances, list weights):
        """What these priors add to the attitude's mean square error, about the world's axes."""
        cdef double prior, weight, posterior, most = M_PI ** 2 / 3
        cdef Vec shift, spread, total = vec(0, 0, 0)
        cdef int i
        for prior, weight in zip(prior_variances, weights):
            shift = spread = vec(0, 0, 0)
            for i in range(self.size):
                posterior = 1 / (self.information[i] + 1 / prior)
                shift = add_scaled(shift, posterior * self.pull[i] - self.means[i], self.turns[i])
                spread = add_scaled(
                    spread, posterior - self.variances[i], times(self.turns[i], self.turns[i]))
            spread = add(spread, times(shift, shift))
            total = add_scaled(
                total, weight, vec(min(spread.x, most), min(spread.y, most), min(spread.z, most)))
        return pack(total)
