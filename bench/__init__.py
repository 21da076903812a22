"""The benchmark, on simulated frames. docs/benchmark.md has the method and the current figures."""
