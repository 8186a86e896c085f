"""Speed and memory, as ratios to a peer measured in the same run. Run one as `python -m benchmarks.NAME`."""
