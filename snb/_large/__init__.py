"""`SparseNBCV` on a long table: the search runs on a sample, and its tables are then fitted to all rows.

The table is seen only in parts, through sums and other results that can be combined. So the same steps serve
a table in memory, a file and a Dask frame, and give the same model however the rows are divided.

1. sources.py   Divide the table into parts. keys.py gives rows and values random keys that ignore the parts.
2. survey.py    Count the rows and classes, and find a row for each level.
3. sample.py    Draw the sample, and type the columns. `_weighted` then selects terms and bins on it.
                witnesses.py adds the rows that `confidence` needs of held-out groups.
4. coding.py    Store every row's bins.
5. totals.py    Sum counts and residuals by bin.
6. changes.py   From those sums, how far a term's table may move, and what moving it gains out of fold.
7. refit.py     Let in features that only all rows can show to pay, and fit the tables together.
                Under `max_bins`, regrouping.py then groups the levels of a feature that has many.
8. judging.py   Set the decision offsets again, and measure the refitted model.

training.py runs steps 4 to 8, and constants.py has every tuned constant.
"""
