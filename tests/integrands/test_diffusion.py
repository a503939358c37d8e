import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad
from scipy.sparse.linalg import splu
from scipy.stats import multivariate_normal

import qmcrate as qr
from qmcrate.book.studies.cases import method_cases
from qmcrate.integrands.pde.bordered import bordered
from qmcrate.integrands.pde.domains import square
from qmcrate.integrands.pde.elements import Elements, smoothed_box
from qmcrate.integrands.pde.fronts import planned


def rough_field(x):
    return np.random.default_rng(len(x)).standard_normal((5, len(x)))


def reference(pde, y):
    return [pde.solution(row) @ pde.elements.functional for row in y]


@pytest.mark.parametrize("cells", [2, 3, 4, 7, 16, 33, 64])
def test_batched_solver_agrees_with_scikit_fem_on_rough_coefficients(cells):
    pde = qr.LognormalDiffusion(rough_field, 1.3, cells, source=lambda x: 2 + x[:, 0])
    y = np.random.default_rng(0).standard_normal((19, 5))
    assert np.ptp(pde.psi @ y.T, axis=0).max() > np.log(1e6)
    np.testing.assert_allclose(pde(y), reference(pde, y), rtol=1e-10)


@given(st.integers(2, 30), st.integers(0, 2**32))
def test_it_agrees_on_any_mesh_with_any_load_and_weight(cells, seed):
    rng = np.random.default_rng(seed)
    source, weight = rng.random((2, 4 * cells**2)) * (rng.random((2, 4 * cells**2)) < 0.5)
    pde = qr.LognormalDiffusion(
        rough_field, 1, cells, source=lambda x: source, weight=lambda x: weight
    )
    y = rng.standard_normal((2, 5))
    np.testing.assert_allclose(pde(y), reference(pde, y), rtol=1e-10)


def test_the_work_grows_like_the_cube_of_the_cells_and_the_memory_like_the_square():
    def work_and_memory(cells):
        fronts = planned(bordered(Elements(square(cells), 1.0, 1.0)))
        rows, pivots = fronts.steps[:, 1:3].T
        return np.sum(rows**3 - (rows - pivots) ** 3), fronts.size

    powers = np.log2(np.divide(work_and_memory(80), work_and_memory(40)))
    assert powers == pytest.approx([3, 2], abs=0.15)


@pytest.mark.parametrize("cells", [4, 13, 16])
def test_a_sample_that_loses_its_digits_is_refused_and_spoils_no_other(cells):
    # A stiff island floats on the rest: its last pivot is what the subtractions leave.
    pde = qr.LognormalDiffusion(lambda x: [np.abs(x).max(axis=1) < 0.5], cells=cells)
    y = np.array([[1.0], [32.0], [800.0], [-800.0], [np.nan], *[[2.0]] * 16])
    values = pde.unchecked(y)
    assert np.isnan(values[1:5]).tolist() == [True] * 4
    np.testing.assert_allclose(values[[0, 5, -1]], reference(pde, y[[0, 5, -1]]), rtol=1e-10)
    with pytest.raises(ValueError, match="smaller scale"):
        pde(y[1:2])


def box(x, centre=0.0, half_width=0.5):
    return 1.0 * (np.abs(x - centre).max(axis=1) < half_width)


def refined(pde, y):
    """Return Q by iterative refinement. Its residual sums fluxes, so nothing large cancels."""
    elements = pde.elements
    matrix = elements.stiffness(np.exp(pde.psi @ y)).tocoo()
    inner = elements.interior
    factors = splu(matrix.tocsr()[inner][:, inner].tocsc())
    u = np.zeros(matrix.shape[0])
    for _ in range(8):
        fluxes = matrix.data * (u[matrix.col] - u[matrix.row])
        u[inner] += factors.solve((elements.source - np.bincount(matrix.row, fluxes))[inner])
    return u @ elements.functional


INCLUSIONS = {
    "square": box,
    "small": lambda x: box(x, 0.375, 0.125),
    "ring": lambda x: np.abs(np.hypot(*x.T) - 0.55) < 0.15,
    "nested": lambda x: (box(x, 0.0, 0.75) + box(x, 0.375, 0.125)) / 2,
    "pair": lambda x: box(x, [0.5, 0], 0.25) + box(x, [-0.5, 0], 0.25),
    "moat": lambda x: box(x, 0.0, 0.25) - box(x, 0.0, 0.75),
}


@pytest.mark.parametrize("weight", [1.0, lambda x: x[:, 0] + 0.05], ids=["positive", "signed"])
@pytest.mark.parametrize("cells", [8, 24, pytest.param(128, marks=pytest.mark.thorough)])
def test_an_inclusion_of_any_contrast_is_solved_to_a_thousandth_or_refused(cells, weight):
    pde = qr.LognormalDiffusion(
        lambda x: [shape(x) for shape in INCLUSIONS.values()], cells=cells, weight=weight
    )
    contrasts = np.logspace(12, 21, 19) / cells**2
    for axis in np.eye(pde.dim):
        y = np.outer(np.log(contrasts), axis)
        values = pde.unchecked(y)
        solved = np.isfinite(values)
        assert solved[:2].all()
        np.testing.assert_allclose(values[solved], [refined(pde, row) for row in y[solved]], 1e-3)


def test_a_fine_mesh_bears_less_contrast_and_the_refusal_names_it():
    pde = qr.LognormalDiffusion(lambda x: [box(x)], cells=128, weight=1.0)
    assert pde([[np.log(1e9)]]) == pytest.approx(pde([[np.log(1e7)]]), rel=1e-3)
    for log_contrast, words in (np.log(1e13), "1e+13"), (800, "exp(800)"):
        with pytest.raises(ValueError, match=f"contrast, .* is {re.escape(words)},"):
            pde([[log_contrast]])


@pytest.mark.parametrize("shape", [lambda x: -box(x), lambda x: x[:, 0] / 2], ids=["hole", "ramp"])
def test_a_vast_contrast_that_does_no_harm_is_not_refused(shape):
    pde = qr.LognormalDiffusion(lambda x: [shape(x)], cells=32)
    y = np.log([1e30])
    assert pde([y])[0] == pytest.approx(refined(pde, y), rel=1e-9)


def test_an_island_that_rounding_spoils_is_not_refused_if_q_does_not_depend_on_it():
    # Q comes from a hole that conducts far worse than the rest.
    pde = qr.LognormalDiffusion(lambda x: [box(x, 0.5, 0.25), -box(x, -0.5, 0.25)], weight=1.0)
    y = np.log([[1e14, 1e20], [1.0, 1e20]])
    assert pde(y)[0] == pytest.approx(refined(pde, y[1]), rel=1e-9)


@given(st.integers(0, 70))
def test_any_batch_length_gives_the_same_values(length):
    pde = qr.LognormalDiffusion(rough_field, cells=5)
    y = np.random.default_rng(0).standard_normal((70, 5))
    np.testing.assert_array_equal(pde(y[70 - length :]), pde(y)[70 - length :])


def test_second_order_convergence_on_a_manufactured_solution():
    k = np.pi / 2  # u = cos(k x₁) cos(k x₂) and a = exp(x₁), so that ∫ u = 4/k²

    def source(x):
        first, second = x.T
        return (
            np.exp(first) * np.cos(k * second) * k * (2 * k * np.cos(k * first) + np.sin(k * first))
        )

    problems = (
        qr.LognormalDiffusion(lambda x: x.T[:1], cells=c, source=source, weight=1)
        for c in (8, 16, 32)
    )
    errors = np.abs([pde([[1.0]])[0] - 4 / k**2 for pde in problems])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 2, atol=0.03)


def test_the_weight_is_the_smoothed_box():
    bump = multivariate_normal([0.1, -0.7], np.eye(2) / 16).pdf
    expected = dblquad(lambda b, a: bump([a, b]), 0.25, 0.5, -0.5, -0.25)[0]
    assert smoothed_box(np.array([[0.1, -0.7]]))[0] == pytest.approx(expected)


def test_a_constant_field_makes_the_pde_a_lognormal():
    pde = qr.LognormalDiffusion(lambda x: np.ones((2, len(x))), [0.3, 0.4])
    assert pde.growth == pytest.approx(0.5)
    assert pde([[1.0, -2.0]]) == pytest.approx(pde([[0.0, 0.0]]) * np.exp(0.5))


def test_all_proposals_agree_on_the_mean():
    pde = qr.LognormalDiffusion(qr.MaternField(terms=16), cells=8)
    *others, best = (qr.integrate(g, 11, proposal=q) for g, q in method_cases(pde, 10, 0).values())
    for other in others:
        assert abs(other.value - best.value) < 4 * np.hypot(
            other.standard_error, best.standard_error
        )
        assert other.standard_error < 1e-3 * best.value
