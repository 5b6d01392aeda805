"""What the benchmarks start."""
