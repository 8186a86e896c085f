"""Run NESTML models in NEST from one YAML file, and analyse the recordings."""
