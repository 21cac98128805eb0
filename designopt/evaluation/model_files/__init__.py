"""Which files make up a model, and whether they have changed."""
