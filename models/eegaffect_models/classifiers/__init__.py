"""Classifiers. To add one, write a `Classifier` and name it here."""

from eegaffect_models.core.parts import Registry

CLASSIFIERS = Registry(
    "classifier",
    __name__,
    {
        "boosted-svm": "boosted_svm:BoostedLinearSvm",
        "forest": "forest:RandomForest",
        "knn": "neighbours:NearestNeighbours",
        "kohonen": "kohonen:KohonenNetwork",
        "logistic": "logistic:ShrunkLogistic",
        "network": "network:SmallNetwork",
        "svm": "svm:SupportVectorMachine",
    },
)
