"""A search sees only samples of a problem. Verification finds what they missed, and the search goes on.

`loop` is the one loop that does this. Each other module is a refinement, which proposes the next samples.
"""
