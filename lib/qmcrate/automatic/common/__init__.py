"""The plain data that the steps pass to each other.

`problem`      What is asked: the function, the `tolerance`, the budget and the sample sizes.
`state`        What is known. Its *archive* holds the samples that tuning has drawn.
`runs`         The estimates of one of the `methods`, and how to double them.
`missed_mass`  What the archive has seen and a run has not.
`modes`        A peak of the mass, with the normal distribution that is fitted to it.
`survey`       The samples that the outputs of a model share.

Five types come from other folders:

`Proposal`  `transform` maps Sobol' points to y and log(φ/q), and `log_weight(y)` is log(φ/q) at any
            y. The Sobol' points come as *signed tails*, which keep both ends of (0, 1) accurate.
`Rotated`   The proposal y = mu + axes (scales x), for a standard normal x. `steps(x)` is y − mu,
            and `coordinates(y)` is x. Every fitted normal is one of these.
`Pilot`     A sample of `drawn` points y. It has `log_size` = log |g| and `log_weight` for each. Its
            `hits` are the points where g is not 0, and `log_terms` holds the logarithms of
            |g| (φ/q) / drawn, whose sum estimates E|g|. `thinned()` cuts a sample that has over
            1,024 points, or fewer in high dimensions, down to its heaviest hits.
`Outputs`   Says how the columns of the model's values make up g, for ordinary values, logarithms
            and weighted means alike.
`Extremes`  The range of a run's weighted values, and the `largest` 65 sizes, in increasing order.
            Their `tail_index` ξ says that the share of values above t falls like t^(−1/ξ), so a
            larger ξ is a heavier tail. From ξ = ½ on there is no variance, and from 1 on no mean.
            `doubts_about` objects to such a tail, and to values that are nearly all 0.
"""
