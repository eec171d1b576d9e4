"""Residual stress in both models."""
