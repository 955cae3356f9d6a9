"""Studies built on an assessment: comparisons with other methods, and checks."""
