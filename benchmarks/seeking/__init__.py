"""How well each method seeks on plants unknown to it. See docs/explanation/benchmark.md."""
