"""Module detection, and the scores and comparison of partitions."""
