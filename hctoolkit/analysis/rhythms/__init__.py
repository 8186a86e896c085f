"""Field potentials, their power over time and frequency, and the information in their phase."""
