"""The derivatives that Ipopt is given, against central differences."""

import math

import numpy as np
import pytest

from orgdt.ac.aim import Aim
from orgdt.ac.ipopt import Callbacks
from orgdt.ac.problem import RecoveryProblem
from tests.ac.states import every_feature


@pytest.fixture(params=range(3))
def probe(request):
    study, freedom, topology = every_feature()
    problem = RecoveryProblem(Aim.least_short(study.network), freedom, topology)
    generator = np.random.default_rng(request.param)
    x = problem.random_start(generator) + generator.normal(0, 0.05, len(problem.variables))
    return Callbacks(problem, math.inf), x, generator.normal(size=len(problem.rows))


def differences(function, x, step=1e-6):
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(len(x))]).T


def dense(structure, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, structure, values)
    return matrix


def test_gradient(probe):
    nlp, x, _ = probe
    assert nlp.gradient(x) == pytest.approx(differences(nlp.objective, x), abs=1e-5)


def test_jacobian(probe):
    nlp, x, multipliers = probe
    exact = dense(nlp.jacobianstructure(), nlp.jacobian(x), (len(multipliers), len(x)))
    assert exact == pytest.approx(differences(nlp.constraints, x), abs=1e-7)


def test_hessian(probe):
    nlp, x, multipliers = probe

    def lagrangian_gradient(at):
        jacobian = dense(nlp.jacobianstructure(), nlp.jacobian(at), (len(multipliers), len(x)))
        return 0.7 * nlp.gradient(at) + multipliers @ jacobian

    exact = dense(nlp.hessianstructure(), nlp.hessian(x, multipliers, 0.7), (len(x), len(x)))
    assert exact == pytest.approx(np.tril(differences(lagrangian_gradient, x)), abs=1e-6)
