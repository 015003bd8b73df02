"""From a checked call to its dataset: the rounds of work that each kind of run takes."""
