"""A simple set with functional constraints: section 3.4. Its prox map needs a solve of its own."""
