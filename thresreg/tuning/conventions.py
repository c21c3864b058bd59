"""The details in which studies and estimators tune differently. Released results rest on each."""

from dataclasses import dataclass
from typing import Literal

Tie = Literal["first", "middle"]


@dataclass(frozen=True)
class Conventions:
    weighs_folds: bool  # by their held-out rows; otherwise every fold counts alike
    tie: Tie  # which of several equal scores wins
    stratifies: bool  # whether each fold gets its share of each class
    skips_saturated: bool  # whether an information criterion passes over n or more parameters
    # Whether scoring ends where a path does, as when every column is in or the rows are separated.
    # Otherwise every alpha is scored, and a fold's last model stands for its later ones.
    stops_early: bool


# A study's rows are in random order, and its papers take the first minimum.
STUDY = Conventions(
    weighs_folds=True, tie="first", stratifies=False, skips_saturated=True, stops_early=True
)
# A user's rows may be sorted by class. Under a BIC, the default size cap keeps models unsaturated.
ESTIMATOR = Conventions(
    weighs_folds=False, tie="middle", stratifies=True, skips_saturated=False, stops_early=False
)
