"""Live eddy-covariance fluxes and boundary-layer science for field stations."""

__version__ = "0.1.0"
