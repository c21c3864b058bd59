"""scikit-learn estimators, thin over the solver."""
