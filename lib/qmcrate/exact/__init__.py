"""The error of RQMC on a lognormal, computed without sampling, and what follows from it.

Owen's formula gives the variance of a scrambled net from two things: how the integrand's variance
is spread over the scales of the Haar basis, and how many leading bits the points share.

`rmse`            `exact_rmse`, which joins the two. Start reading here.
`haar`            The first: the variance at each scale, by quadrature, for any proposal.
`leading_zeros`   The second, for Sobol' points.
`curves`          The exact RMSE over several sizes, and its rate.

`perfect_net`     `perfect_net_rate`: the same for an ideal net, which reaches far larger n.
`plain_energies`  The variance at each scale in closed form, which those sizes need.

`surrogate`       The lognormal that is closest to another function.
`forecast`        `forecast_rmse`, which predicts that function's error from its surrogate's.
`departures`      Looks for the jumps and far tails that would spoil that forecast.
"""
