# Rigid transforms for TF, which needs dozens of products for each sample.


cdef inline Vec rotate(Quaternion q, Vec v) noexcept:
    return quadratic(q.v, 1, 2 * q.w, 2, v)


cdef inline Pose new_pose(Vec translation, Vec v, double w):
    cdef Pose pose = Pose.__new__(Pose)
    pose.t, pose.q.v, pose.q.w = translation, v, w
    return pose


@cython.final
@cython.auto_pickle(True)
cdef class Pose:
    """Where a child frame is in its parent. `a_in_b.then(c_in_a)` is c in b."""

    cdef Vec t
    cdef Quaternion q

    def __init__(self, translation_m=(0.0, 0.0, 0.0), quaternion_xyzw=(0.0, 0.0, 0.0, 1.0)):
        self.t = unpack(translation_m)
        self.q.v.x, self.q.v.y, self.q.v.z, self.q.w = quaternion_xyzw

    def __repr__(self):
        return f"Pose({self.translation_m}, {self.quaternion_xyzw})"

    def __eq__(self, other):
        return (isinstance(other, Pose) and self.translation_m == other.translation_m
                and self.quaternion_xyzw == other.quaternion_xyzw)

    @property
    def translation_m(self):
        return pack(self.t)

    @property
    def quaternion_xyzw(self):
        return self.q.v.x, self.q.v.y, self.q.v.z, self.q.w

    def to_bytes(self):
        """The translation and the quaternion, as seven doubles."""
        return (<char*>&self.t)[:sizeof(Vec)] + (<char*>&self.q)[:sizeof(Quaternion)]

    def turn(self, vector):
        """A direction on the child's axes, on the parent's."""
        return pack(rotate(self.q, unpack(vector)))

    def then(self, Pose child not None):
        cdef Quaternion a = self.q, b = child.q
        return new_pose(
            add(self.t, rotate(a, child.t)),
            add_scaled(add_scaled(cross(a.v, b.v), a.w, b.v), b.w, a.v),
            a.w * b.w - dot(a.v, b.v))

    def inverse(self):
        cdef Pose back = new_pose(self.t, scale(-1, self.q.v), self.q.w)
        back.t = rotate(back.q, scale(-1, self.t))
        return back
