"""The machine and the user: memory, cores, atomic writes, messages. No physics."""
