"""The page of an open study, which holds all the other parts."""
