"""The paper's claims as plots. `python -m examples.NAME` draws one; each needs the `plot` extra."""
