"""The one way from a problem to an answer."""
