"""Step 2: choose the proposal.

`tuning`      Decides how much effort the search for modes and the race get, and calls them.
`candidates`  The proposals that are worth a trial.
`racing`      Tries them against each other, and drops the worst.
`known_runs`  With several outputs, a run that exists already may make a race needless.
`companions`  If not, the race also looks at the outputs that will probably share its winner.
"""
