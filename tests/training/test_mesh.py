import numpy as np

from nrhj_plugin.training.mesh import project, refine_mesh


def sample(points):
    """Two runs of a chirp-like function, which is singular just beyond the end."""
    return np.array([(1 - points) ** 0.6, np.exp(1j * np.log(0.5 - points))])


def test_the_mesh_meets_its_tolerance_and_refines_where_the_function_changes():
    tolerance = 1e-7
    elements = refine_mesh(lambda points: sample(points) / tolerance, -100, 0, 0.01)
    points, coefficients = np.linspace(-100, 0, 20001), project(sample, elements)
    # The monitor checks 32 points an element, and can miss the very top of the residual.
    assert np.abs(elements.evaluate(coefficients, points) - sample(points)).max() < 1.5 * tolerance
    widths = np.diff(elements.edges)
    assert widths[0] > 8 * widths[-1]
    slopes = elements.evaluate(coefficients[0], points, derivative=1)
    np.testing.assert_allclose(slopes, -0.6 * (1 - points) ** -0.4, rtol=1e-4)  # order^2 worse
    sides = [elements.evaluate(coefficients, elements.edges[1:-1] + gap) for gap in (-1e-13, 0)]
    np.testing.assert_allclose(*sides, atol=1e-12)


def test_noise_cannot_refine_the_mesh_without_end():
    generator = np.random.default_rng(0)
    elements = refine_mesh(lambda points: 10 * generator.normal(size=(3, len(points))), 0, 16, 2)
    np.testing.assert_array_equal(elements.edges, np.arange(0, 17, 2))
