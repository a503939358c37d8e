"""An expectation to a tolerance, by importance sampling that adapts itself to the integrand.

The task is E[g(y)] for a standard normal vector y with density φ. Randomized quasi-Monte Carlo
(RQMC) estimates it from points that follow a *proposal* density q, each with the weight φ/q. The
ideal q is proportional to |g| φ, so most of the work is to find out where that *mass* lies.

`solve` is the one pipeline, and the place to start reading. It takes one output of a model through
steps 1 to 3, and its caller then takes step 4. Each folder has a map of its own.

`step1_search`  Find the mass: a pilot, samples from wider normals, and climbs to the modes.
`step2_race`    Choose a proposal, by trying several against each other.
`step3_run`     Double the winner's run until the tolerance is met.
`step4_judge`   List the reasons to distrust the result, and put it into an `answer`.

Steps 1 and 2 together are called *tuning*. At first they get very little effort. If the run of step
3 then finds that the job is large, it pauses for more.

`common`   The data that the steps pass to each other.
`outputs`  Serves the public function `expectation`: several outputs, a weight, a checkpoint.
`levels`   Serves the public function `multilevel`.

A call of `expectation` goes this way, for one output and no weight:

    expectation → _findings → Means.find → Means._solved → solve
        explore, first_look                    steps 1 and 2, briefly
        _run_to_the_tolerance → main_run       step 3, which may pause for `tune` or `repaired`
    Means.find → finding_of → diagnose         step 4

Before `find`, the constructor of `Means` has drawn the pilot with `plain_points`. Every step gets
its values of g from `Problem.batch`, which asks the `Evaluator` of the folder `evaluation`. So no
step knows about workers or saved values.
"""
