"""The paper: loss and substitution, priors, mixing schemes, experts, the four algorithms."""
