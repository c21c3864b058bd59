"""Penalised least squares: arrays in, arrays out."""
