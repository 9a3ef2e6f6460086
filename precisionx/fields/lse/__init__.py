"""Least-squares extrapolation (Garbey and Shyy; Garbey and Picard)."""
