# What wheels and the floor say of the motion, which dead reckoning takes in place of the IMU's.


@cython.final
@cython.auto_pickle(True)
cdef class Rolling:
    """The velocity of the point at `lever`, both on the IMU's axes."""

    cdef Vec velocity, lever

    def __init__(self, velocity, lever):
        self.velocity, self.lever = unpack(velocity), unpack(lever)


@cython.final
@cython.auto_pickle(True)
cdef class Floor:
    """Level; or else sloping, with this normal on the IMU's axes."""

    cdef readonly bint is_level
    cdef Vec normal

    def __init__(self, normal=None):
        self.is_level = normal is None
        self.normal = unpack(normal or (0, 0, 0))

    cdef inline double rise(self, Vec up, Vec step) noexcept:
        if self.is_level:
            return 0
        return dot(up, add_scaled(step, -dot(self.normal, step), self.normal))
