"""The Gymnasium environments, against Gymnasium's own checker and the paths of `simulate`."""

import copy
import subprocess
import sys
import warnings
from dataclasses import replace

import fairinv as fi
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

NAME = "fairinv.gym:fairinv/Store-v0"
MODELS = {
    "normal": fi.paper.normal,
    "lattice": fi.Model(fi.Poisson(5), fi.Poisson(5), stockout_cost=3),
    "seasonal": fi.paper.seasonal,
    "perishable": replace(fi.paper.poisson_exponential, shelf_life=3, shortfall="share"),
    "packs": replace(fi.paper.poisson_exponential, shortfall="share", pack=0.5),
    "regimes": fi.Model(
        fi.ByRegime([fi.Normal(6, 1), fi.Normal(4, 1)]), fi.Poisson(5), transition=[[0.9, 0.1], [0.2, 0.8]]
    ),
    "scipy": fi.Model(stats.rayleigh(scale=4), fi.Poisson(5)),
    "shared": replace(fi.paper.food_bank, shelf_life=4),
    "partitioned": replace(fi.paper.food_bank, storage="partitioned", baseline="eisenberg_gale"),
}


@pytest.mark.parametrize("name", MODELS)
def test_gymnasium_s_checker_passes(name):
    with warnings.catch_warnings():
        # It advises against bounds that are infinite, or other than -1 and 1.
        warnings.filterwarnings("ignore", ".*(infinity|symmetric)")
        check_env(gymnasium.make(NAME, model=MODELS[name], capacity=20).unwrapped)


@pytest.mark.parametrize("name", MODELS)
def test_bang_bang_follows_the_path_of_simulate(name):
    model = MODELS[name]
    policy = fi.BangBang(0.1)
    path = fi.simulate(model, 20, policy, horizon=150, seed=5)
    env = gymnasium.make(NAME, model=model, capacity=20, horizon=150)
    seen, _ = env.reset(seed=5)
    rewards = []
    for t in range(150):
        assert env.observation_space.contains(seen)
        assert seen.get("regime", 0) == path.regime[t]
        np.testing.assert_array_equal(seen["supply"], path.supply[t])
        action = policy.allocate(seen["stock"], seen["supply"], seen["demand"], 20, model=model)
        seen, reward, terminated, truncated, info = env.step(action)
        assert (terminated, truncated) == (False, t == 149)
        np.testing.assert_allclose(seen["stock"], path.stock[t], atol=1e-9)
        np.testing.assert_allclose(info["stockout"], path.stockouts[t], atol=1e-9)
        rewards.append(reward)
    assert -np.mean(rewards) == pytest.approx(path.inefficiency)


@pytest.mark.parametrize("name", ["normal", "regimes", "seasonal", "shared"])
def test_each_store_of_a_vector_is_a_replication_and_the_next_episode_has_the_next(name):
    model = MODELS[name]
    envs = gymnasium.make_vec(NAME, num_envs=37, model=model, capacity=8, horizon=70)
    resources = envs.single_action_space.shape[0]
    rations = np.linspace(0.5, 1.5, 37)[:, None] * np.ones(resources)
    envs.reset(seed=2)
    for first in (0, 37):
        steps = [envs.step(rations) for _ in range(70)]
        assert envs.observation_space.contains(steps[-1][0])
        assert steps[-1][3].all()
        assert not steps[-2][3].any()
        for store in (0, 17, 36):
            policy = fi.Static(rations[store, 0])
            path = fi.simulate(model, 8, policy, horizon=70, seed=2, replication=first + store)
            assert -np.mean([step[1][store] for step in steps]) == pytest.approx(path.inefficiency)
        assert not envs.step(rations)[1].any()


def test_the_phase_is_that_of_the_draws():
    env = gymnasium.make(
        NAME, model=fi.Model(fi.Periodic([fi.Constant(n) for n in range(3)]), fi.Constant(1))
    )
    env.reset()
    seen = [env.step([1.0])[0] for _ in range(7)]
    assert [each["phase"] for each in seen] == [each["supply"][0] for each in seen] == [1, 2, 0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([1, 1], r"shape \(2,\); give shape \(1,\)"),
        ([-1], "ration -1"),
        ([np.nan], "nan"),
        ([1e308], "from 0 to"),
        ("a", "not an array"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env = gymnasium.make(NAME).unwrapped
    env.reset(seed=1)
    with pytest.raises((TypeError, ValueError), match=message):
        env.step(action)
    assert env.step(1)[0]["stock"] == fi.simulate(fi.paper.normal, 20, fi.Static(1), horizon=1, seed=1).stock
    with pytest.raises(RuntimeError, match="call reset"):
        copy.deepcopy(env).step(1)


def test_gymnasium_is_needed_only_by_its_own_module():
    program = "import sys; sys.modules['gymnasium'] = None; import fairinv; print('fine'); import fairinv.gym"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "fine\n"
    assert "pip install 'fairinv[gym]'" in done.stderr
