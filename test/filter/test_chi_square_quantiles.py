import pytest
from scipy.stats import chi2

from tsf_ros.filter.chi_square import quantile


@pytest.mark.parametrize("dof", [1, 2, 3, 6, 15, 299, 600])
@pytest.mark.parametrize("probability", [5e-4, 0.5, 0.9999, 1 - 1e-15])
def test_quantiles_are_scipys(probability, dof):
    assert quantile(probability, dof) == pytest.approx(chi2.isf(1 - probability, dof), rel=1e-8)
