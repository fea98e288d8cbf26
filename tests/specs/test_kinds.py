"""Every registered kind reaches every place. A new kind needs one example here, and nothing else."""

import fairinv as fi
import pytest
from fairinv._cli.specs import parse_call
from fairinv._specs.distribution import Distribution
from fairinv._specs.policies import Policy
from fairinv._specs.registry import registered
from helpers import assert_same, assert_within_error

EXAMPLES = [
    "Normal(5, 2)",
    "Exponential(4)",
    "Poisson(4)",
    "Bernoulli(0.7)",
    "Constant(3)",
    "Discrete([1, 7], [0.25, 0.75])",
    "Empirical([1, 2, 6])",
    "Resampled([1, 5, 2], 2)",
    "Periodic([Normal(5, 1), Exponential(2)])",
    "ByRegime([Normal(5, 1), Exponential(2)])",
    "Static(0.9)",
    "BangBang(0.2, threshold=0.4)",
    "Target(0.2, center=1.1)",
    "Ladder([-0.2, 0, 0.3], [0.3, 0.8])",
    "Formula('clip(center + k * (stock / capacity - 0.5), 0.8, 1.2)', k=0.5)",
    "Greedy()",
    "Hindsight(0.2)",
]


@pytest.mark.parametrize("name", [name for name in registered(Distribution, Policy) if name[0] != "_"])
def test_a_kind_is_public_typed_simulated_saved_and_solved(name, folder):
    (text,) = (text for text in EXAMPLES if text.startswith(f"{name}("))
    spec = parse_call("example", text)
    assert (
        name in fi.__all__ and type(spec) is getattr(fi, name) and parse_call("example", repr(spec)) == spec
    )
    supply, policy = (fi.Normal(4, 1), spec) if isinstance(spec, Policy) else (spec, fi.Static())
    transition = [[0.8, 0.2], [0.3, 0.7]] if name == "ByRegime" else None
    arguments = {
        "model": fi.Model(supply, fi.Normal(4, 1), transition=transition),
        "capacities": 6,
        "policies": policy,
    }

    result = fi.run_grid(**arguments, horizon=500, warmup=50)
    assert_same(fi.reference.run_grid(**arguments, horizon=500, warmup=50), result, 1e-7, 1e-7)
    drawn = fi.reference.run_grid(**arguments, horizon=500, warmup=50, sampler="numpy")
    assert_within_error(result, "inefficiency", drawn.inefficiency, drawn.inefficiency_se, 1e-12)
    result.save("result")
    assert (fi.load("result").model, fi.load("result").policies) == (result.model, result.policies)
    try:
        exact = fi.solve_grid(**arguments, rtol=1e-3)
    except ValueError as refusal:
        assert "run_grid" in str(refusal)
    else:
        assert_within_error(result, "inefficiency", exact.inefficiency)
        assert fi.theory.decay_rate(result.model, policy) >= 0
