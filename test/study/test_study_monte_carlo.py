"""The study's bookkeeping: seeds, pooling and the time average."""

import numpy as np
from scipy.stats import kstest

from tsf_ros.sim import Spacecraft, SpacecraftParameters
from tsf_ros.study.contenders import CONTENDERS, random_axes
from tsf_ros.study.monte_carlo import Study
from tsf_ros.study.scores import scored_times


def crafts(seeds):
    return [Spacecraft(SpacecraftParameters(seed=seed)) for seed in seeds]


def test_unequal_batches_pool_to_the_statistics_of_all_runs():
    result = Study(("tsf-se3",), runs=7, duration_s=75, seed=2).run()["tsf-se3"]
    runs = list(CONTENDERS["tsf-se3"].fly(crafts(range(2_000_000, 2_000_007)), np.arange(76)))
    chi2 = np.array([run.chi2 for run in runs])
    error = np.linalg.norm([run.attitude_error for run in runs], axis=-1)
    assert result.t[-4:].tolist() == [59, 60, 70, 75]
    np.testing.assert_allclose(result.mean_chi2, chi2.mean(axis=0)[result.t])
    np.testing.assert_allclose(result.rms_error**2, np.mean(error**2, axis=0)[result.t])
    np.testing.assert_allclose(result.worst_error, error.max(axis=0)[result.t])
    np.testing.assert_allclose(result.time_average_chi2, chi2[:, ::10].mean())


def test_usque_gets_the_same_data_as_the_tsf():
    """From a good guess they agree, also past the seam between two of USQUE's stretches."""

    class WellAimed(Spacecraft):
        def initial_guess_xyzw(self):
            return super().initial_guess_xyzw(stddev_rad=1e-3)

    (usque,), (tsf,) = (
        CONTENDERS[name].fly([WellAimed()], scored_times(620)) for name in ("usque", "tsf-dp")
    )
    for part in ("attitude", "bias"):
        ours, theirs = (getattr(s, f"{part}_covariance")[-1] for s in (usque, tsf))
        gap = getattr(usque, f"{part}_error")[-1] - getattr(tsf, f"{part}_error")[-1]
        np.testing.assert_allclose(ours.diagonal(), theirs.diagonal(), rtol=0.05)
        assert gap @ np.linalg.solve(theirs, gap) < 0.3**2


def test_lost_runs_start_from_uniformly_random_attitudes():
    angles = [random_axes(craft).magnitude() for craft in crafts(range(400))]
    assert kstest(angles, lambda angle: (angle - np.sin(angle)) / np.pi).pvalue > 0.01


def test_only_the_filters_beyond_the_paper_stop_at_30_minutes():
    batches = Study(tuple(CONTENDERS), runs=1, duration_s=3600).batches()
    assert {b.name for b in batches if b.duration_s == 1800} == {"tsf-iterated", "tsf-lost"}
