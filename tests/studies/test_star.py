import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from vasctracer.studies.star import CUT, POTENTIALS, STRENGTHS

LINEAR, QUADRATIC = POTENTIALS


@pytest.mark.parametrize("potential", POTENTIALS)
def test_the_closed_forms_are_boltzmann_densities(potential):
    def mass(strength, x):
        n = potential.power + 1
        return quad(lambda y: np.exp(-2 * strength * y**n / n), 0, x)[0]

    expected = np.array([mass(k, 0.03) for k in STRENGTHS]) / sum(mass(k, 3) for k in STRENGTHS)
    np.testing.assert_allclose(potential.mass_within(np.array([0.03]))[:, 0], expected, rtol=1e-7)


def steady(transport):
    """The density that `transport` leaves unchanged."""
    cells = transport.shape[0]
    rest = spsolve(csc_array(transport[1:, 1:]), -transport[1:, [0]].toarray().ravel())
    return np.append(1, rest) / (1 + rest.sum()) * cells / (len(STRENGTHS) * CUT)


@pytest.mark.parametrize("potential", POTENTIALS)
def test_the_baseline_converges_at_first_order(potential):
    coarse, fine = (potential.error(steady(potential.grid(n).transport)) for n in (16_000, 32_000))
    assert coarse / fine == pytest.approx(2, rel=0.1)


def appendix_rates(weights, dx):
    """The vertex flux of the paper's appendix on the linear star, as (drift, diffusion).

    Each is a matrix [j, i]: the flux into edge j's first cell, for unit density in edge i's.
    """
    others = 1 - np.eye(len(weights))
    drift = others * STRENGTHS / weights * weights[:, None] / (1 - weights)
    diffusion = 0.5 / dx * (others * weights[:, None] / weights - np.diag(others.sum(axis=1)))
    return drift, diffusion


def test_the_appendix_vertex_flux_is_inconsistent():
    equal, unequal = np.full(5, 0.2), np.array([0.1, 0.1, 0.2, 0.2, 0.4])
    drift, diffusion = appendix_rates(equal, 0.01)
    # The upwind flux out of an edge is strength × density. The appendix takes five times that.
    np.testing.assert_allclose(drift.sum(axis=0), 5 * STRENGTHS)
    # Summed as the appendix says, diffusion conserves mass for equal weights alone.
    np.testing.assert_allclose(diffusion.sum(axis=0), 0, atol=1e-9)
    assert np.abs(appendix_rates(unequal, 0.01)[1].sum(axis=0)).max() > 100


def test_the_command_writes_its_table_and_figures(cli, tmp_path):
    assert cli("star", "--particles", 3000).code == 0
    table = pd.read_csv("results/star.csv").set_index(["potential", "method", "dt", "particles"])
    error = table["l2_error"]["linear"]
    noise = np.sqrt(100 / 3000)  # the L2 error of a histogram with 100 bins to the unit of length
    assert error["paper", 1e-3, 3000] > 2 * noise
    assert error["paper", 1e-5, 3000] < 1.5 * noise
    assert error["metropolis", 1e-3, 30] > 3 * error["metropolis", 1e-3, 3000]
    assert error["fvm"].item() == pytest.approx(
        LINEAR.error(steady(LINEAR.grid().transport)), rel=0.01
    )
    assert len(list(tmp_path.glob("results/star_*.png"))) == 3
