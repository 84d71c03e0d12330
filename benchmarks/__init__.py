"""Speed and accuracy, measured. Each module whose name starts with `bench_` has a `measure()`."""
