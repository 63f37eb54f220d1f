"""Steps that choose or combine features. To add one, write a `Selector` and name it here."""

from eegaffect_models.core.parts import Registry

SELECTORS = Registry(
    "selector",
    __name__,
    {
        "backward": "stepwise:BackwardElimination",
        "discriminant": "discriminant:DiscriminantDirections",
        "echo-state": "echo_state:EchoStateNetwork",
        "factors": "factors:VarimaxFactors",
        "forward": "stepwise:ForwardSelection",
        "graded-clusters": "graded_clusters:GradedClusters",
        "ica": "components:InfomaxComponents",
        "mrmr": "mrmr:MinimumRedundancy",
        "nmi-channels": "channel_reduction:ChannelReduction",
        "pca": "components:PrincipalComponents",
    },
)
