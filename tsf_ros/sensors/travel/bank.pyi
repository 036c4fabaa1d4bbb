from tsf_ros.arrays import Array, Triple
from tsf_ros.sensors.travel.models import Step

LEAN: int
LEAN_RATE: int
DRIFT: int
VELOCITY: int
ACCEL: int
DRAG: int

class Bank:
    weights: Array
    def __copy__(self) -> Bank: ...
    @staticmethod
    def start(
        weights: Array,
        speed_stddevs: Array,
        accel_stddevs: Array,
        drags_s: Array,
        lean_variance: float,
        lean_rate_variance: float,
    ) -> Bank: ...
    def mean_of(self, values: Array) -> float: ...
    def moments(self, state: int) -> tuple[complex, float, float]: ...
    def mix(self, step: Step) -> None: ...
    def propagate(
        self,
        step: Step,
        turn: complex,
        lean_noise: Array,
        lean_rate_noise: float,
        drift_noise: float,
    ) -> None: ...
    def take_velocity(self, velocity: complex, cross_force: complex, variance: float) -> None: ...
    def take_heave(
        self, force: Triple, gravity: float, variance: float, degrees_of_freedom: float
    ) -> float: ...
    def take_rest(self, resting_accel: float, log_odds: float) -> None: ...
    def shift(self, lean: complex, lean_rate: complex, drift: complex) -> None: ...
    def know_bias(self, lean_rate_variance: float) -> None: ...
