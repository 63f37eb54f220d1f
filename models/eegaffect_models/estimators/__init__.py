"""Our features, classifier, selector and search as scikit-learn estimators, for a user's own pipeline.

Only this folder makes them subclasses of `BaseEstimator`, so that loading a model does not import scikit-learn.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
