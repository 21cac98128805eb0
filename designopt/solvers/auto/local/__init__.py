"""Local search: SQP on the continuous variables, and neighbourhood moves on the discrete ones."""
