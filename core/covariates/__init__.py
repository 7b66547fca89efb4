"""The effect of covariates on a variable, learnt beside its spatial correlation."""
