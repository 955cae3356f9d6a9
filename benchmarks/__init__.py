"""Long studies and speed comparisons. Run one with `python -m benchmarks.<name>`."""
