"""Residual stress in a laboratory's data."""
