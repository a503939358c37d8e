"""Step 4: judge a solution, and put it into words.

`diagnostics`  The reasons to distrust it.
`findings`     What is kept of each output's solution, and how that becomes an `Answer`.
`wording`      The names of the methods and of their trials.
"""
