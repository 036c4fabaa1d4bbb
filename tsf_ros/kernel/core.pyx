# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The filter for the inertial model, changed in place. All working memory is on the stack."""

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, M_PI, atan2, ceil, copysign, cos, exp, expm1, fabs, isfinite
from libc.math cimport NAN, isnan, sin, sqrt
from libc.math cimport log as ln
from libc.string cimport memcmp, memcpy, memset

import numpy as np

cdef object ndarray = np.ndarray, array = np.array, empty = np.empty

include "algebra/vectors.pxi"
include "algebra/so3.pxi"
include "algebra/dense.pxi"
include "algebra/group.pxi"
include "algebra/arrays.pxi"
include "smoothing/anchor.pxi"
include "steps/whitening.pxi"
include "steps/inertial.pxi"
include "steps/unscented.pxi"
include "steps/linearized.pxi"
include "steps/measurement.pxi"
include "steps/spared.pxi"
include "steps/update.pxi"
include "steps/errors.pxi"
include "ground.pxi"
include "smoothing/trail.pxi"
include "filter.pxi"
include "readout.pxi"
include "smoothing/bridge.pxi"
include "coaster.pxi"
include "pose.pxi"
include "odometer.pxi"
include "priors.pxi"
include "samples/rails.pxi"
include "samples/windows.pxi"
include "samples/stillness.pxi"
include "samples/habits.pxi"
include "samples/lane.pxi"

MOST_STATES, MOST_ROWS = MAX_STATES, MAX_ROWS
