"""The four models of the paper's experiments.

From Onyeze, Sinclair, Hssaine and Banerjee, *Sequential Fair Allocation With Replenishments*. The seasonal
means are those of the authors' code. The food weights are market prices that the paper takes from
Prendergast (2017).
"""

from ._specs.families import Exponential, Normal, Poisson
from ._specs.models import Model, MultiModel
from ._specs.processes import Periodic

__all__ = ["food_bank", "normal", "poisson_exponential", "seasonal"]

#: Supply and demand both Normal(5, 1), censored at zero.
normal = Model(supply=Normal(5, 1), demand=Normal(5, 1))

#: Exponential supply and Poisson demand, both of mean 5.
poisson_exponential = Model(supply=Exponential(5), demand=Poisson(5))

_seasons = Periodic([Normal(mean, 1) for mean in (3, 4, 5, 6, 7)])

#: Normal supply and demand whose means cycle through 3, 4, 5, 6 and 7 together.
seasonal = Model(supply=_seasons, demand=_seasons)

#: Five foods in one shared store, and three types of people.
food_bank = MultiModel(
    supply={food: Normal(5, 1) for food in ("cereal", "pasta", "prepared_meals", "rice", "meat")},
    demand={"omnivore": Normal(1.25, 1), "vegetarian": Normal(1.5, 1), "prepared_only": Normal(2.25, 1)},
    weights=[[3.9, 3.0, 2.8, 2.7, 1.9], [3.9, 3.0, 0.1, 2.7, 0.1], [3.9, 3.0, 2.8, 2.7, 0.1]],
)
