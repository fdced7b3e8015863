"""The likelihood and the fit of a GEV or GPD tail, with covariates, censoring and dependence."""
