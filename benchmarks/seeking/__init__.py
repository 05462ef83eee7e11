"""How well each method seeks on plants that it knows nothing about. See docs/benchmark.md."""
