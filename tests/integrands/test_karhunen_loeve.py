import pickle
import tracemalloc

import numpy as np
import pytest
import skfem
from meshes import cube, unstructured
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

import qmcrate as qr
from qmcrate.integrands.pde import karhunen_loeve
from qmcrate.integrands.pde.matern import matern

INTERVAL = skfem.MeshLine(np.linspace(0, 1, 3))
SQUARE = skfem.MeshQuad.init_tensor([-1, 1], [-1, 1])
L_SHAPE = skfem.MeshTri.init_lshaped()


def exponential_eigenvalues(length, count):
    """Those of exp(−|x − x′| / length) on [0, 1] come from the roots of an equation."""
    c = 1 / length

    def equation(w):
        return (w**2 - c**2) * np.sin(w) - 2 * c * w * np.cos(w)

    roots = np.array([brentq(equation, k * np.pi + 1e-9, (k + 1) * np.pi) for k in range(count)])
    return 2 * c / (roots**2 + c**2)


def test_the_exponential_covariance_has_its_known_eigenvalues():
    field = qr.KarhunenLoeveField(INTERVAL, nu=0.5, length=0.3)
    exact = exponential_eigenvalues(0.3, 64)
    np.testing.assert_allclose(field.eigenvalues[:8], exact[:8], rtol=2e-5)
    np.testing.assert_allclose(field.eigenvalues, exact, rtol=1e-3)
    assert field.variance_share == pytest.approx(exact.sum(), rel=1e-4)


@pytest.mark.parametrize(
    "covariance",
    [lambda x, z: np.minimum(x, z.T), lambda x, z: np.minimum(x[:, 0], z[:, 0])],
    ids=["a matrix", "paired rows"],
)
def test_brownian_motion_has_its_known_functions(covariance):
    field = qr.KarhunenLoeveField(INTERVAL, terms=5, covariance=covariance)
    x = np.linspace(0, 1, 7)
    frequencies = np.pi * np.arange(0.5, 5)[:, None]
    exact = np.sqrt(2) * np.sin(frequencies * x) / frequencies
    np.testing.assert_allclose(np.abs(field(x[:, None])), np.abs(exact), atol=1e-5)


def test_a_separable_covariance_on_triangles_has_products_for_eigenvalues():
    def covariance(x, z):
        return np.exp(-cdist(x / [1, 0.5], z / [1, 0.5], "cityblock"))

    field = qr.KarhunenLoeveField(unstructured(200), terms=8, covariance=covariance)
    products = np.outer(exponential_eigenvalues(1, 8), exponential_eigenvalues(0.5, 8))
    np.testing.assert_allclose(field.eigenvalues, np.sort(products, None)[::-1][:8], rtol=2e-2)


@pytest.mark.parametrize(
    ("mesh", "fine", "length"),
    [
        (INTERVAL, INTERVAL.refined(7), 1.0),
        (L_SHAPE, L_SHAPE.refined(2), [2.0, 1.0]),
        (skfem.MeshTri2.init_circle(2), skfem.MeshTri2.init_circle(3), 1.5),
        (cube(1), cube(4), 2.0),
    ],
)
def test_the_functions_are_orthogonal_and_add_up_to_the_covariance(mesh, fine, length):
    field = qr.KarhunenLoeveField(mesh, nu=3.2, length=length)
    basis = skfem.Basis(fine, mesh.elem(), intorder=4)
    x = np.reshape(basis.global_coordinates(), (mesh.dim(), -1)).T
    psi = field(x)
    gram = psi[:8] * basis.dx.ravel() @ psi[:8].T
    np.testing.assert_allclose(gram, np.diag(field.eigenvalues[:8]), atol=2e-4 * gram[0, 0])
    few = slice(None, None, 37)
    exact = matern(cdist(x[few] / length, x[few] / length), 3.2, 1.0)
    np.testing.assert_allclose(psi[:, few].T @ psi[:, few], exact, atol=2e-3)


@pytest.mark.parametrize(("mesh", "terms"), [(SQUARE, 16), (SQUARE, 2), (skfem.MeshHex(), 12)])
def test_the_functions_do_not_depend_on_what_lapack_chooses(mesh, terms, monkeypatch):
    def in_another_order(matrix, **options):
        order = np.random.default_rng(0).permutation(len(matrix))
        values, vectors = eigh(matrix[order][:, order], **options)
        return values, -vectors[np.argsort(order)]

    field = qr.KarhunenLoeveField(mesh, terms=terms)
    eigh = karhunen_loeve.eigh
    monkeypatch.setattr(karhunen_loeve, "eigh", in_another_order)
    x = np.random.default_rng(1).random((20, mesh.dim()))
    np.testing.assert_allclose(qr.KarhunenLoeveField(mesh, terms=terms)(x), field(x), atol=1e-8)
    if terms > 2:
        assert field.eigenvalues[1] == pytest.approx(field.eigenvalues[2], rel=1e-7)


def test_fewer_terms_are_the_first_of_more_and_a_field_can_be_pickled():
    few, many = (qr.KarhunenLoeveField(SQUARE, terms=terms) for terms in (2, 20))
    x = [[0.3, -0.8], [1.0, 1.0]]
    np.testing.assert_allclose(pickle.loads(pickle.dumps(few))(x), many(x)[:2], atol=1e-9)


def test_its_memory_stays_bounded_on_a_fine_mesh():
    mesh = skfem.MeshTri().refined(8)
    tracemalloc.start()
    field = qr.KarhunenLoeveField(mesh, terms=4)
    field(mesh.p.T)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6  # the covariances of all the mesh's nodes would take 35 GB


def test_a_domain_or_a_point_outside_the_field_is_refused():
    field = qr.KarhunenLoeveField(L_SHAPE, terms=2)
    qr.LognormalDiffusion(field, domain=L_SHAPE.refined(3))
    for options in {"domain": SQUARE.refined(2)}, {"cells": 4}, {"domain": cube(2)}:
        with pytest.raises(ValueError, match="outside its field"):
            qr.LognormalDiffusion(field, **options)
    with pytest.raises(ValueError, match=r"\[0.5, 0.5\] lies outside"):
        field([[0.5, 0.5]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": [1, 2]}, "length"),
        ({"terms": 2000}, "terms"),
        ({"covariance": 3}, "a function from points"),
        ({"covariance": lambda x, z: 1.0}, "a function from points"),
        ({"covariance": lambda x, z: 1.0 * (cdist(x, z) < 0.3)}, "positive semidefinite"),
        ({"covariance": lambda x, z: np.exp(x - 2 * z.T)}, "symmetric"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        qr.KarhunenLoeveField(INTERVAL, **options)


def test_a_users_anisotropic_covariance_gives_the_field_of_the_same_matern():
    thin = skfem.MeshHex.init_tensor([0, 2000], [0, 300], [0, 20])
    lengths = np.array([500, 100, 2.0])
    own = qr.KarhunenLoeveField(
        thin, terms=8, covariance=lambda x, z: np.exp(-cdist(x / lengths, z / lengths))
    )
    same = qr.KarhunenLoeveField(thin, nu=0.5, length=lengths, terms=8)
    np.testing.assert_allclose(own.length, lengths, rtol=0.2)
    np.testing.assert_allclose(own.eigenvalues, same.eigenvalues, rtol=1e-2)


def test_a_length_that_the_points_cannot_resolve_draws_a_warning():
    with pytest.warns(UserWarning, match="too short .* units of the mesh") as issued:
        qr.KarhunenLoeveField(SQUARE.scaled([1000.0, 1000.0]), terms=2)
    assert issued[0].filename == __file__
