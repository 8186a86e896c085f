"""Time, distance or place? The analyses of running on the spot, after Kraus et al. (2013)."""
