"""Dyadic covariates: arrays, terms made from attributes, and terms made from the past."""

from lady_pymc.model.covariates.design import Covariates, CovariateTerms

__all__ = ["CovariateTerms", "Covariates"]
