# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: legacy_implicit_noexcept=True, auto_pickle=False
"""The filter for the inertial model, changed in place. All working memory is on the stack."""

cimport cython
from libc.math cimport INFINITY, M_PI, atan2, ceil, copysign, cos, fabs, isnan
from libc.math cimport log as ln
from libc.math cimport sin, sqrt
from libc.string cimport memcpy, memset

import numpy as np

cdef object ndarray = np.ndarray

include "vectors.pxi"
include "so3.pxi"
include "dense.pxi"
include "group.pxi"
include "whitening.pxi"
include "inertial.pxi"
include "unscented.pxi"
include "linearized.pxi"
include "sensors.pxi"
include "update.pxi"
include "readout.pxi"
include "filter.pxi"
include "windows.pxi"
