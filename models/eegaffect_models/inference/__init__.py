"""From clean signal to a label: features, the baseline, the fitted model and the scorers."""
