"""Listed option chains as they are downloaded, known by their features and not by their vendors.

`layout` takes a `Draft` through steps, each of which settles one feature and says what it did.
"""
