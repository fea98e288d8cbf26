"""Random models and policies for the property tests."""

import fairinv as fi
from fairinv._specs.models import layout_of
from hypothesis import strategies as st
from scipy import stats


def tenths(low, high):
    """Round numbers, so that ties with the boundaries really happen."""
    return st.integers(round(10 * low), round(10 * high)).map(lambda count: count / 10)


plain = st.one_of(
    st.builds(fi.Normal, tenths(1, 5), tenths(0, 2)),
    st.builds(fi.Exponential, tenths(1, 5)),
    st.builds(fi.Poisson, tenths(1, 5)),
    st.builds(fi.Bernoulli, tenths(0.4, 1)),
    st.builds(fi.Constant, tenths(1, 5)),
    st.builds(fi.Empirical, st.lists(tenths(0.5, 6), min_size=1, max_size=5)),
    st.builds(stats.gamma, tenths(0.5, 4)),
)
distributions = plain | st.builds(fi.Periodic, st.lists(plain, min_size=1, max_size=3))
costs = tenths(0, 3)
shelf_lives, shortfalls = st.none() | st.integers(1, 9) | st.just(80), st.sampled_from(["buy", "share"])
models = st.builds(fi.Model, distributions, distributions, costs, costs, shelf_lives, shortfalls)
capacities = tenths(0.5, 30)


@st.composite
def multi_models(draw):
    resources, types = draw(st.integers(1, 7)), draw(st.sampled_from([1, 2, 3, 6]))
    each = st.lists(tenths(0.1, 3), min_size=resources, max_size=resources)
    return fi.MultiModel(
        {f"resource {index}": draw(distributions) for index in range(resources)},
        {f"type {index}": draw(distributions) for index in range(types)},
        [draw(each) for _ in range(types)],
        draw(st.sampled_from(["shared", "shared", "partitioned"])),
        draw(st.sampled_from(["equal", "equal", "eisenberg_gale"])),
        draw(costs | st.lists(st.sampled_from([1, 2]), min_size=resources, max_size=resources)),
        draw(costs | each),
        draw(shelf_lives | st.lists(shelf_lives, min_size=resources, max_size=resources)),
        draw(shortfalls),
    )


@st.composite
def policies(draw, model, kinds=(fi.Static, fi.BangBang, fi.Target, fi.Greedy, fi.Hindsight)):
    layout = layout_of(model)
    kind = draw(st.sampled_from([kind for kind in kinds if not (kind is fi.Hindsight and layout.shared)]))
    center = draw(st.none() | tenths(0.1, 2))
    delta = draw(tenths(0, 2)) * (center or float(layout.proportional.min()))
    if kind in (fi.BangBang, fi.Target):
        return kind(delta, center, draw(st.just(0.5) | tenths(0, 1)))
    return {fi.Static: fi.Static(center), fi.Greedy: fi.Greedy(), fi.Hindsight: fi.Hindsight(delta, center)}[
        kind
    ]
