import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import NavigationEstimator
from tsf_ros.sim import Vehicle, VehicleParameters


class Trip:
    """A simulated drive, fed to a navigation estimator in the order of arrival."""

    def __init__(self, seconds, vehicle=None, **parameters):
        self.p = p = VehicleParameters(**{"truth_rate": 1, **(vehicle or {})})
        self.drive = d = Vehicle(p).drive_until(seconds)
        self.estimator = NavigationEstimator(**{"datum": p.datum, "use_mag": False, **parameters})
        self.estimator.set_mounting(
            "imu", p.imu_position, Rotation.from_euler("xyz", p.imu_rpy).as_quat()
        )
        self.estimator.set_mounting("gps", p.gps_position, (0, 0, 0, 1))
        self.imu = list(zip(d.imu_t.tolist(), d.gyro.tolist(), d.accel.tolist(), strict=True))
        fixes = zip(d.fix_t, d.fix_lla, d.fix_stddev, strict=True)
        self.fixes = [[t, *lla, np.diag(stddevs**2)] for t, lla, stddevs in fixes]
        variances = [p.wheel_noise_stddev**2] * 3
        self.wheels = [[t, v, variances] for t, v in zip(d.wheel_t, d.wheel_velocity, strict=True)]
        self.poses = [
            [t, x, q] for t, x, q in zip(d.truth_t, d.position, d.orientation_xyzw, strict=True)
        ]

    def run(self, delay=lambda _: 0, **aiding):
        """The estimate at each whole second. Aiding is given as method=rows."""
        events = [(row[0], 0, "add_imu", row) for row in self.imu]
        for method, rows in aiding.items():
            events += [(row[0] + delay(row[0]), 1, method, row) for row in rows]
        events += [(t + 1e-4, 2, "", ()) for t in self.drive.truth_t]
        self.estimates = []
        for _, _, method, row in sorted(events, key=lambda event: event[:2]):
            if method:
                getattr(self.estimator, method)(*row)
            else:
                self.estimates.append(self.estimator.estimate)
        return self.estimates

    def chi2(self, second):
        d, i = self.drive, second
        truth = {
            "position": d.position[i],
            "velocity": d.velocity[i],
            "accel_bias": d.accel_bias[i],
        }
        return self.estimates[i].chi2(d.orientation_xyzw[i], d.gyro_bias[i], **truth)

    def position_error(self, second=-1):
        return np.linalg.norm(self.estimates[second].position - self.drive.position[second])

    def attitude_error_deg(self, second=-1):
        truth = Rotation.from_quat(self.drive.orientation_xyzw[second])
        estimate = Rotation.from_quat(self.estimates[second].orientation_xyzw)
        return np.degrees((truth * estimate.inv()).magnitude())

    def notices(self):
        return " | ".join(notice.text for notice in self.estimator.take_notices())


@pytest.fixture(scope="session")
def trip():
    return Trip
