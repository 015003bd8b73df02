"""What is simulated: points, their geometries and observables, and the master equation."""
