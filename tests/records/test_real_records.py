"""Public records, exactly as published. They are not shipped, so these tests skip without them."""

import fairinv as fi
import numpy as np
import pytest
from helpers import real_record

STIRLING = ["stirling-community-food-tonnes.csv", "stirling-community-food-footfall.csv"]
POWELL = {"supply": "Inflow** (cfs)", "demand": "Total Release (cfs)"}


@pytest.mark.parametrize(
    ("files", "options", "expected"),
    [
        (STIRLING, {"where": "io-direction=in"}, (379, "2020-04-01", 68.0271273, 16_643)),
        (
            ["consegne-vaccini-latest.csv", "somministrazioni-vaccini-summary-latest.csv"],
            {"supply": "numero_dosi", "demand": "totale"},
            (704, "2020-12-27", 158_456_529, 142_794_354),
        ),
        (["PowellDataUSBRJan2026.csv"], POWELL, (753, "1963-04-01", 10_425_221, 9_746_047)),
        (["PowellDataUSBRMar2022-Test.xlsx"], POWELL, (708, "1963-04-01", 9_916_178, 9_272_055)),
    ],
)
def test_each_reads_to_its_known_totals(files, options, expected):
    history = fi.read_history(*map(real_record, files), **options)
    assert (
        len(history.dates),
        str(history.dates[0]),
        round(history.supply.sum(), 7),
        history.demand.sum(),
    ) == expected


def test_the_stirling_losses():
    history = fi.read_history(*map(real_record, STIRLING), where="io-direction=in")
    deltas, mean = [0, 0.001, 0.002], history.supply.mean()
    paths = [fi.replay(history.supply, history.demand, 4, fi.BangBang(delta)) for delta in deltas]
    assert [round(100 * path.inefficiency / mean, 1) for path in paths] == [16.2, 10.9, 7.2]
    assert (paths[2].overflows.sum(), paths[2].stockouts.sum()) == pytest.approx(
        (3.308226, 1.598244), abs=1e-6
    )
    for length, shares in ((1, [13.0, 7.4, 4.6]), (28, [17.3, 11.6, 8.1]), (None, [16.9, 11.4, 7.8])):
        np.testing.assert_allclose(
            100 * fi.run_grid(history.model(length), 4, deltas).inefficiency[0] / mean, shares, atol=0.35
        )


@pytest.mark.parametrize(
    ("life", "usual", "fixed", "tuned", "center", "switch"),
    [(14, 20.5, 28.4, 13.8, 3.8, 600), (7, 43.6, 43.9, 26.0, 3.6, 250), (3, 61.2, 61.7, 45.4, 3.3, 150)],
)
def test_the_stirling_losses_with_a_shelf_life(life, usual, fixed, tuned, center, switch):
    history = fi.read_history(*map(real_record, STIRLING), where="io-direction=in")
    supply = 1000 * history.supply
    fill = min(0.5, (life - 1) * supply.mean() / 2 / 4000)

    def loss(policy):
        path = fi.replay(supply, history.demand, 4000, policy, shelf_life=life, initial_fill=fill)
        return 100 * path.inefficiency / supply.mean()

    best_fixed = min(loss(fi.Static(ration)) for ration in np.arange(2, 5, 0.05))
    found = loss(fi.BangBang(2.5)), best_fixed, loss(fi.BangBang(2.5, center, switch / 4000))
    np.testing.assert_allclose(found, (usual, fixed, tuned), atol=0.06)
