"""The points that a stage may still use, what the stages of a solve share, and each stage's incumbent."""
