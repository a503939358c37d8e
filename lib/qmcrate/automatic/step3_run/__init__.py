"""Step 3: the run that gives the answer.

`main_run`  Doubles the leader's run. Its `next_step` decides when to stop or to pause.
`repair`    Widens a proposal that has proved too thin.
"""
