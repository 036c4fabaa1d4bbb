# Running sums over the samples between two updates.


@cython.final
cdef class ImuWindow:
    """Means and variances over time of the rate and the specific force."""

    cdef readonly double duration
    cdef Vec gyro, accel
    cdef double gyro_squares, accel_squares

    def add(self, gyro, accel, double dt):
        cdef Vec w = unpack(gyro), f = unpack(accel)
        self.duration += dt
        self.gyro, self.accel = add_scaled(self.gyro, dt, w), add_scaled(self.accel, dt, f)
        self.gyro_squares += dt * dot(w, w)
        self.accel_squares += dt * dot(f, f)

    def moments(self):
        """The mean rate, the mean force, and the variance of each, summed over the axes."""
        cdef Vec w = scale(1 / self.duration, self.gyro), f = scale(1 / self.duration, self.accel)
        return (
            pack(w),
            pack(f),
            max(self.gyro_squares / self.duration - dot(w, w), 0),
            max(self.accel_squares / self.duration - dot(f, f), 0),
        )

    def __copy__(self):
        cdef ImuWindow twin = ImuWindow.__new__(ImuWindow)
        twin.duration, twin.gyro, twin.accel = self.duration, self.gyro, self.accel
        twin.gyro_squares, twin.accel_squares = self.gyro_squares, self.accel_squares
        return twin


@cython.final
cdef class FieldWindow:
    """Magnetometer samples, summed in the world frame so that rotation does not blur them."""

    cdef readonly int count
    cdef Vec field, change
    cdef Mat to_world

    def add(self, Filter source, field):
        cdef Vec z = unpack(field)
        cdef Mat R = source.mean.R
        cdef Vec external = sub(z, read(&source.mean, source.model.at.hard_iron))
        self.count += 1
        self.field = add(self.field, apply_transposed(R, z))
        self.change = add(self.change, apply_transposed(R, cross(external, source.rate_now())))
        self.to_world = blend(1, self.to_world, 1, transposed(R))

    def mean(self, Filter source):
        """The mean field in the present body frame, and `smear` and `change` for its model."""
        cdef Mat R = scaled(1.0 / self.count, source.mean.R)
        cdef Mat smear = product(R, self.to_world)
        given = pack(smear.x) + pack(smear.y) + pack(smear.z) + pack(apply(R, self.change))
        return pack(apply(R, self.field)), given

    def __copy__(self):
        cdef FieldWindow twin = FieldWindow.__new__(FieldWindow)
        twin.count, twin.field, twin.change = self.count, self.field, self.change
        twin.to_world = self.to_world
        return twin
