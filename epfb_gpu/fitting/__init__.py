"""From measured profiles and densities back to rates, by rounds of simulation."""
