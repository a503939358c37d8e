"""What `multilevel` needs beside `solve`.

`combinations`  Evaluates linear combinations of the levels, and counts the calls.
`corrections`   Chooses the combination that each finer level adds, begins its run and checks it.
`level_sums`    Adds the runs up, and decides which of them to double next.
"""
