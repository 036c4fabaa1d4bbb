# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""A small Kalman filter for each of the `models`, which interact as multiple models (IMM) do.

Each explains the filter's horizontal velocity as the true one plus errors. Vectors are complex,
east + i · north, and a variance is that of one axis. In NumPy this would cost as much as all else.
"""

cimport cython
from libc.math cimport INFINITY, atan2, copysign, cos, exp, log, log1p, sin, sqrt
from libc.string cimport memcpy, memset

import numpy as np

ctypedef double complex Complex

# The filter's errors: the force that its tilt feigns, that force's rate, and the velocity's.
# Then the body's own velocity and acceleration, and `Body.drag_s`.
cpdef enum:
    LEAN, LEAN_RATE, DRIFT, VELOCITY, ACCEL, DRAG

cdef enum:
    SIZE = 6
    MAX_GYROS = 4
    NUMBERS = 85  # in a `Model`

cdef struct Model:
    double weight
    Complex x[SIZE]
    Complex P[SIZE][SIZE]

cdef double UNKNOWN_DRIFT_STDDEV = 30
cdef double DRAG_STDDEV_S = 1.5, DRAG_WALK = 0.02
cdef double LEAST_WEIGHT = 1e-30


cdef inline double squared(Complex z) noexcept:
    return z.real * z.real + z.imag * z.imag


cdef inline Complex times(double s, Complex z) noexcept:
    z.real, z.imag = s * z.real, s * z.imag
    return z


cdef inline Complex turned_by(double angle) noexcept:
    return cos(angle) + 1j * sin(angle)


cdef inline void add_square(Model* m, double sign) noexcept:
    """Between the covariance and the second moment."""
    cdef int i, j
    for i in range(SIZE):
        for j in range(SIZE):
            m.P[i][j] = m.P[i][j] + times(sign / 2, m.x[i]) * m.x[j].conjugate()


cdef inline void rescale(Model* m, double factor) noexcept:
    cdef int i
    for i in range(NUMBERS):
        (<double*>m)[i] *= factor


cdef inline void add_model(Model* target, double factor, const Model* source) noexcept:
    cdef int i
    for i in range(NUMBERS):
        (<double*>target)[i] += factor * (<const double*>source)[i]


cdef void mix_gyros(Model* models, const double[:, ::1] chances) noexcept:
    """Of one body and one manoeuvre."""
    cdef Model[MAX_GYROS] before
    cdef int i, j, size = chances.shape[0]
    memcpy(before, models, size * sizeof(Model))
    memset(models, 0, size * sizeof(Model))
    for i in range(size):
        for j in range(size):
            add_model(models + j, chances[i, j], &before[i])


cdef void mix_manoeuvres(Model* models, const double[:, ::1] chances, int stride) noexcept:
    """Of one body and one gyro. The chance of a new manoeuvre is the same after any other."""
    cdef Model total
    cdef int i, size = chances.shape[0]
    memset(&total, 0, sizeof(Model))
    for i in range(size):
        add_model(&total, 1, models + i * stride)
    for i in range(size):
        rescale(models + i * stride, chances[i, i] - chances[(i + 1) % size, i])
        add_model(models + i * stride, chances[(i + 1) % size, i], &total)


cdef struct Transition:
    double dt
    Complex turn
    Complex motion[2][2]  # of VELOCITY and ACCEL


cdef inline void carry(const Transition* F, Complex* x, int stride) noexcept:
    cdef Complex lean = x[LEAN * stride], rate = F.turn * x[LEAN_RATE * stride]
    cdef Complex velocity = x[VELOCITY * stride], accel = x[ACCEL * stride]
    x[LEAN * stride], x[LEAN_RATE * stride] = lean + times(F.dt, rate), rate
    x[DRIFT * stride] = x[DRIFT * stride] + times(F.dt, lean + times(F.dt / 2, rate))
    x[VELOCITY * stride] = F.motion[0][0] * velocity + F.motion[0][1] * accel
    x[ACCEL * stride] = F.motion[1][0] * velocity + F.motion[1][1] * accel


@cython.final
cdef class Bank:
    """Its methods change it in place. Arrays have an entry for each model, as in `PRIOR`, flat."""

    cdef bytearray storage
    cdef Model* models
    cdef int count

    def __init__(self, storage):
        self.storage = bytearray(storage)
        self.models, self.count = <Model*><char*>self.storage, len(self.storage) // sizeof(Model)

    def __reduce__(self):
        return Bank, (self.storage,)

    def __copy__(self):
        return Bank(self.storage)

    @staticmethod
    def start(weights, speed_stddevs, accel_stddevs, drags_s, lean_variance, lean_rate_variance):
        cdef Bank bank = Bank(len(weights) * sizeof(Model))
        cdef Model* m
        for k in range(bank.count):
            m = bank.models + <int>k
            m.weight, m.x[DRAG] = weights[k], drags_s[k]
            m.P[LEAN][LEAN], m.P[LEAN_RATE][LEAN_RATE] = lean_variance, lean_rate_variance
            m.P[DRIFT][DRIFT] = UNKNOWN_DRIFT_STDDEV ** 2
            m.P[VELOCITY][VELOCITY] = speed_stddevs[k] ** 2
            m.P[ACCEL][ACCEL] = accel_stddevs[k] ** 2
            m.P[DRAG][DRAG] = DRAG_STDDEV_S ** 2 if drags_s[k] > 0 else 0
        return bank

    @property
    def weights(self):
        return np.frombuffer(self.storage)[::NUMBERS].copy()

    def mean_of(self, const double[::1] values):
        cdef double total = 0
        cdef int k
        for k in range(self.checked(values.shape[0])):
            total += self.models[k].weight * values[k]
        return total

    def moments(self, int state):
        """The mean; and the variance within the models, and that between them."""
        cdef Complex mean = 0
        cdef double within = 0, between = 0
        cdef int k
        if not 0 <= state < SIZE:
            raise IndexError(f"there is no state {state}")
        for k in range(self.count):
            mean = mean + times(self.models[k].weight, self.models[k].x[state])
        for k in range(self.count):
            within += self.models[k].weight * self.models[k].P[state][state].real
            between += self.models[k].weight * squared(self.models[k].x[state] - mean) / 2
        return mean, within, between

    def mix(self, step):
        """The IMM's mixing. From one body to another only the means pass."""
        cdef const double[:, ::1] gyros = step.gyro_chances, manoeuvres = step.manoeuvre_chances
        cdef const double[:, ::1] bodies = step.body_chances
        cdef double[::1] weights = np.empty(self.count)
        cdef int k, size = gyros.shape[0], modes = manoeuvres.shape[0] * size
        cdef Model* m
        self.checked(bodies.shape[0] * modes if size <= MAX_GYROS else 0)
        for k in range(self.count):
            m, weights[k] = self.models + k, self.models[k].weight
            add_square(m, 1)
            m.weight = 1
            rescale(m, weights[k])
            if k % size == size - 1:
                mix_gyros(m - (size - 1), gyros)
        for k in range(self.count):
            m = self.models + k
            if k % modes < size:
                mix_manoeuvres(m, manoeuvres, size)
            weights[k] = m.weight
            rescale(m, 1 / m.weight)
            add_square(m, -1)
        self.mix_bodies(bodies, weights)

    cdef void mix_bodies(self, const double[:, ::1] chances, const double[::1] before) noexcept:
        """A body that fits badly has taken acceleration for tilt, and must not return with that."""
        cdef Complex[SIZE] fresh
        cdef Model* m
        cdef double own
        cdef int k, i, body, modes = self.count // chances.shape[0]
        memset(fresh, 0, sizeof(fresh))
        for k in range(self.count):
            for i in (LEAN, LEAN_RATE, ACCEL):
                fresh[i] = fresh[i] + times(before[k], self.models[k].x[i])
        for k in range(self.count):
            m, body = self.models + k, k // modes
            m.weight = 0
            for i in range(chances.shape[0]):
                m.weight += chances[i, body] * before[k + (i - body) * modes]
            own = chances[body, body] * before[k] / m.weight
            fresh[DRIFT], fresh[DRAG] = m.x[DRIFT] + m.x[VELOCITY], m.x[DRAG]
            for i in range(SIZE):
                m.x[i] = times(own, m.x[i]) + times(1 - own, fresh[i])

    def propagate(
        self, step, Complex turn, const double[::1] lean_noise, double lean_rate_noise,
        double drift_noise,
    ):
        """`turn` is the horizontal part of the body's rotation, which the gyro's bias follows."""
        cdef const double[:, :, ::1] transition = step.transition, noise = step.noise
        cdef const unsigned char[::1] turns = step.turns, has_drag = step.has_drag
        cdef Complex half = turned_by(atan2(turn.imag, turn.real) / 2)
        cdef double dt = step.dt
        cdef Transition F, conjugate
        cdef Model* m
        cdef int k, i, j
        F.dt, F.turn, conjugate.dt, conjugate.turn = dt, turn, dt, turn.conjugate()
        self.checked(transition.shape[0])
        for k in range(self.checked(lean_noise.shape[0])):
            m = self.models + k
            for i in range(2):
                F.motion[i][0], F.motion[i][1] = transition[k, i, 0], transition[k, i, 1]
                if turns[k]:
                    F.motion[i][1] = F.motion[i][1] * (half * half if i else half)
                for j in range(2):
                    conjugate.motion[i][j] = F.motion[i][j].conjugate()
            carry(&F, m.x, 1)
            for i in range(SIZE):
                carry(&F, &m.P[0][i], SIZE)
            for i in range(SIZE):
                carry(&conjugate, &m.P[i][0], 1)
            m.P[LEAN][LEAN].real += lean_noise[k]
            m.P[LEAN][DRIFT].real += lean_noise[k] * dt / 2
            m.P[DRIFT][LEAN].real += lean_noise[k] * dt / 2
            m.P[DRIFT][DRIFT].real += lean_noise[k] * dt * dt / 3 + drift_noise
            m.P[LEAN_RATE][LEAN_RATE].real += lean_rate_noise
            m.P[DRAG][DRAG].real += has_drag[k] * DRAG_WALK ** 2 * dt
            for i in range(2):
                for j in range(2):
                    m.P[VELOCITY + i][VELOCITY + j].real += noise[k, i, j]

    def take_velocity(self, Complex velocity, Complex cross_force, double variance):
        """The filter's: its drift, plus the body's own, less what the drag shows."""
        cdef double[::1] scores = np.empty(self.count)
        cdef Complex[SIZE] PH
        cdef Complex innovation, gain
        cdef Model* m
        cdef double S
        cdef int k, i, j
        for k in range(self.count):
            m = self.models + k
            for i in range(SIZE):
                PH[i] = m.P[i][DRIFT] + m.P[i][VELOCITY] - m.P[i][DRAG] * cross_force.conjugate()
            S = (PH[DRIFT] + PH[VELOCITY] - cross_force * PH[DRAG]).real + variance
            innovation = velocity - (m.x[DRIFT] + m.x[VELOCITY] - cross_force * m.x[DRAG])
            for i in range(SIZE):
                gain = times(1 / S, PH[i])
                m.x[i] = m.x[i] + gain * innovation
                for j in range(i + 1):
                    m.P[i][j] = m.P[i][j] - gain * PH[j].conjugate()
                    m.P[j][i] = m.P[i][j].conjugate()
                m.P[i][i].imag = 0
            m.x[DRAG].imag = 0  # or else a steady turn would pass for drag
            scores[k] = -log(S) - squared(innovation) / (2 * S)
        self.weigh(scores)

    def take_heave(self, force, double gravity, double variance, double degrees_of_freedom):
        """Weigh by the force's length, which leaves each model a heave. Returns their mean."""
        cdef double[::1] scores = np.empty(self.count)
        cdef Complex level = complex(force[0], force[1])
        cdef double up = force[2], heave, mean = 0
        cdef int k
        for k in range(self.count):
            heave = up * up + squared(level) - squared(level - self.models[k].x[LEAN])
            heave = copysign(sqrt(max(heave, 0)), up) - gravity
            mean += self.models[k].weight * heave
            scores[k] = -(degrees_of_freedom + 1) / 2 * log1p(
                heave * heave / (degrees_of_freedom * variance))
        self.weigh(scores)
        return mean

    def take_rest(self, double resting_accel, double log_odds):
        """Against each model whose body accelerates by that much or more."""
        cdef double[::1] scores = np.empty(self.count)
        cdef int k
        for k in range(self.count):
            scores[k] = -log_odds * min(squared(self.models[k].x[ACCEL]) / resting_accel ** 2, 1)
        self.weigh(scores)

    def shift(self, Complex lean, Complex lean_rate, Complex drift):
        """The filter's updates have added these to its errors."""
        cdef Complex* x
        cdef int k
        for k in range(self.count):
            x = self.models[k].x
            x[LEAN], x[LEAN_RATE], x[DRIFT] = (
                x[LEAN] + lean, x[LEAN_RATE] + lean_rate, x[DRIFT] + drift)

    def know_bias(self, double lean_rate_variance):
        cdef Model* m
        cdef int k, i
        for k in range(self.count):
            m = self.models + k
            for i in range(SIZE):
                m.P[i][LEAN_RATE] = m.P[LEAN_RATE][i] = 0
            m.x[LEAN_RATE], m.P[LEAN_RATE][LEAN_RATE] = 0, lean_rate_variance

    cdef void weigh(self, double[::1] log_likelihoods) noexcept:
        cdef double best = -INFINITY, total = 0
        cdef int k
        for k in range(self.count):
            best = max(best, log_likelihoods[k])
        for k in range(self.count):
            self.models[k].weight *= exp(log_likelihoods[k] - best)
            total += self.models[k].weight
        for k in range(self.count):
            self.models[k].weight = max(self.models[k].weight / total, LEAST_WEIGHT)

    cdef int checked(self, Py_ssize_t count) except -1:
        if count != self.count:
            raise ValueError(f"expected {self.count} models, not {count}")
        return self.count
