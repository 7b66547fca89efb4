"""The one kriging solver, for any covariance: global and local systems, conditioning and screening."""
