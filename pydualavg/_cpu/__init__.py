"""Vector instructions, their dispatch, and threads."""
