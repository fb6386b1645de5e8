"""The exact step response in plain SciPy: every segment on its own, and nothing dropped."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu
from scipy.special import erfc


def transform(vessels, s, wall=None, source=None):
    """After a pulse: the flux through the outlets over the inflow, then each vessel's mean.

    With a `source` (vessels,) along them, the response to that instead.
    """
    length, diffusivity = vessels.length, vessels.diffusivity
    tail, head = np.where(vessels.flow >= 0, vessels.ends.T, vessels.ends.T[::-1])
    drift = np.abs(vessels.velocity) / (2 * diffusivity)
    rate = s + (vessels.leak_rate if wall is None else wall(s))
    kappa = np.sqrt(drift**2 + rate / diffusivity)
    steep, gentle = kappa + drift, rate / diffusivity / (kappa + drift)
    f, b = np.exp(-gentle * length), np.exp(-steep * length)
    scale = -1 / np.expm1(-2 * kappa * length)
    fluxes = (
        vessels.area
        * diffusivity
        * scale
        * np.array([steep + gentle * f * b, -2 * kappa * b, -2 * kappa * f, gentle + steep * f * b])
    )
    every = np.arange(vessels.vertices)
    places = np.r_[tail, tail, head, head, every], np.r_[tail, head, tail, head, every]
    matrix = coo_array((np.r_[fluxes.ravel(), vessels.outflow], places)).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, options={"SymmetricMode": True})
    load, level = vessels.tracer_inflow.astype(complex), 0.0
    if source is not None:
        level, flow = source / rate, np.abs(vessels.flow)  # a uniform solution in each vessel
        load[:] = 0
        np.add.at(load, tail, (fluxes[0] + fluxes[1] - flow) * level)
        np.add.at(load, head, (fluxes[2] + fluxes[3] + flow) * level)
    c = factors.solve(load)
    first, last = c[tail] - level, c[head] - level
    down, up = (-np.expm1(-x * length) / (x * length) for x in (gentle, steep))
    means = level + scale * (down * (first - b * last) + up * (last - f * first))
    return np.r_[c @ vessels.outflow / vessels.inflow.sum(), means]


def step_response(vessels, times, terms=200):
    """(times, 1 + vessels)."""
    return invert(lambda s: transform(vessels, s) / s, times, terms)


def sleeve_response(vessels, times, back, uptake=0.0, initial=0.0, step=1.0, terms=200):
    """(times, 1 + 2·vessels): the outlet, the vessels and their sleeves. `back` is k′."""

    def both(s):
        emptying, out = s + uptake + back, vessels.leak_rate
        wall = out * (s + uptake) / emptying
        c = step * transform(vessels, s, lambda _: wall) / s
        if initial:
            c += transform(vessels, s, lambda _: wall, initial * out / emptying)
        return np.r_[c, (back * c[1:] + initial) / emptying]

    response = invert(both, times, terms)
    response[times == 0, 1 + len(back) :] = initial
    return response


def invert(image, times, terms):
    """By a Fourier series that fades out, for each range of times. It is 0 at time 0."""
    k = np.arange(terms)
    weight = np.where(k == 0, 0.5, erfc(10 * k / terms - 5.5) / 2)
    response, longest = np.zeros((len(times), len(image(1 + 0j)))), times.max()
    while longest >= times[times > 0].min():
        s = (10 + 1j * np.pi * k) / longest
        near = (times <= longest) & (times > longest / 4)
        values = np.array([image(each) for each in s])
        response[near] = ((np.exp(np.outer(times[near], s)) * weight) @ values).real / longest
        longest /= 4
    return response
