"""Typed Cython that several parts of the package use."""
