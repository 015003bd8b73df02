"""The paper, regenerated."""
