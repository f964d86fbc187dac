"""Dual averaging with memory: the stepper of `Bundle`."""
