"""Users' files, read in one way. Each layer uses only those below it.

    portfolio                      a revaluation's tables, read together
    quotes, positions, scenarios,  a reader for each kind of table
    known_prices
    rows, checks, magnitudes       models and contracts from rows, and what would mislead
    book                           a table whose columns, decimal marks and dates are settled
    chains, first_pass             layouts reshaped to one option a row; the first pass
    columns                        which column holds what, by its title and its cells
    vocabulary, units              every title and unit that is known
    files, reading                 formats and encodings; the user's options
    cells                          numbers, dates, words and options' symbols

A new file layout is one function from `Draft` to `Draft`, listed among the steps in
`chains/layout.py`. `price`, `compare` and `calibrate` then read it. (A broker's statement for
`revalue` takes such a step in `positions/layout.py`.) A new spelling of a title is a word in
`vocabulary.py`, and a new file format is a source of records in `files/table.py`.
"""
