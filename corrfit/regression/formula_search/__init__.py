"""Search for a formula that is built from the parts that engineers use.

`parts` is the grammar, `moves` changes one formula into another, `fitting` and `screening` judge a
formula, `beam` is one search, `shortlist` recommends, and `nested` repeats it all in each fold.
"""
