"""Step 1: find out where the mass |g| φ lies. The first four modules are in the order of their use.

`pilot`        A short plain run, which also finds any constant baseline under g.
`exploration`  Samples from wider normals, to find mass that plain points would miss.
`far_tails`    Extrapolates where double precision ends.
`mode_search`  Finds the modes of the mass. It picks `starts`, and climbs from them in the
               `landscape`, with help from `narrow_tops`. It guesses a normal for each mode
               (`laplace`), and improves that by `cross_entropy`.
`other_hills`  Decides whether an output that borrows another's run may skip that search.
"""
