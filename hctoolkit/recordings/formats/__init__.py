"""One module for each file format: what is particular to it, and nothing else."""
