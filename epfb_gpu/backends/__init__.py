"""Where batches run. Backends allocate, launch and fetch, and hold no physics."""
