"""The factored algorithm, for problems whose conditioning diagonal steps cannot undo."""
