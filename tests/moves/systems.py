"""Random small lattices with drop-off, pauses and the rest, and their scores against `exact`."""

import numpy as np

import epfb_gpu as epfb

from ..scores import scores

INGREDIENTS = {
    "drop_off": ("drop_off",),
    "drop_off_hit": ("drop_off_hit",),
    "drop_off_blocked": ("drop_off_blocked",),
    "attach": ("attach",),
    "backward": ("backward",),
    "pause": ("pause", "unpause"),
    "slide": ("slide", "theta"),
    "genome": ("drop_off", "drop_off_blocked", "pause", "unpause"),
}
INGREDIENTS["all"] = tuple(dict.fromkeys(name for own in INGREDIENTS.values() for name in own))
ON_THE_WAVEFRONT = "drop_off", "drop_off_blocked", "pause", "slide", "genome"
SCALARS = "current", "density", "entry_current", "drop_current", "transit_time"
SCALARS += "reduced_length", "reduced_density", "reduced_current"
PROFILES = "density_profile", "contact_profile", "drop_profile", "paused_profile"
_RANGES = {"backward": (0.05, 1.2), "unpause": (0.1, 3), "attach": (0.005, 0.3)}


def system(random, ingredient, at_v_0=False, most_rods=4):
    """The rates of a track and its other arguments. Half have their new rates by site."""
    k, is_by_site = int(random.integers(1, 4)), random.random() < 0.5
    positions = int(random.integers(1, k * most_rods + 1 + 2 * (k == 1)))

    def spread(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    rates = (
        spread(0.3, 3, positions) if is_by_site else np.r_[np.ones(positions - 1), spread(0.2, 2)]
    )
    is_free = ingredient != "slide" and (at_v_0 or random.random() < 0.3)
    given = {"k": k, "alpha": spread(0.1, 2), "v": 0 if is_free else random.uniform(-0.7, 1)}
    for name in INGREDIENTS[ingredient]:
        given[name] = spread(*_RANGES.get(name, (0.01, 0.5)), positions if is_by_site else None)
        if name == "slide":
            given[name] = spread(0.2, 5)
        elif name == "theta":
            given[name] = random.uniform(-0.5, 1.5)
        elif is_by_site and name != "unpause":
            given[name] *= random.random(positions) < 0.8
    return rates, given


def on_tracks(rates, given, copies=1):
    """The arguments for tracks too alike to differ in any result, each with its own numbers."""
    tracks = {f"copy {number}": rates * (1 + 1e-13 * number) for number in range(copies)}
    by_site = {name: dict.fromkeys(tracks, x) for name, x in given.items() if np.ndim(x)}
    return given | by_site | {"rates": tracks}


def solved(rates, given):
    return epfb.exact(**on_tracks(rates, given), contacts=True).squeeze(
        ["track", "k", "v", "alpha"]
    )


def scores_by_name(run, exact):
    """Each variable's scores as ``[copy, value]``. Values that are 0 for certain are left out."""
    run, count, found = run.squeeze(["k", "v", "alpha"]), run.sizes["track"], {}
    for name in (each for each in (*SCALARS, *PROFILES) if each in exact):
        mean = run[name if name in PROFILES else f"{name}_mean"].values.reshape(count, -1)
        error, truth = run[f"{name}_sem"].values.reshape(count, -1), exact[name].values.ravel()
        own = scores(mean, error, truth).reshape(count, -1)
        assert not own[:, truth == 0].any(), name
        found[name] = own[:, (truth != 0) & error.all(axis=0)]
        assert not own[:, ~error.all(axis=0)].any(), name
    return found


LATTICE = {"length": 10, "k": 2, "alpha": 0.8, "beta": 0.4}
NAMES = "current", "entry_current", "drop_current", "density"
EVERYTHING = {"v": 0.7, "drop_off": 0.05, "drop_off_hit": 0.1, "drop_off_blocked": 0.2}
EVERYTHING |= {"attach": 0.03, "backward": 0.3, "pause": 0.1, "unpause": 0.2}
# From another program's master equation.
KNOWN = [
    ({"drop_off": 0.05}, (0.128569, 0.249222, 0.120653, 0.241305)),
    ({"drop_off_blocked": 0.3}, (0.149054, 0.279602, 0.130549, 0.234783)),
    ({"drop_off_hit": 0.3}, (0.126903, 0.250935, 0.124032, 0.229524)),
    ({"attach": 0.03, "drop_off": 0.05}, (0.159371, 0.225269, 0.138067, 0.276133)),
    ({"pause": 0.1, "unpause": 0.2}, (0.092774, None, None, 0.297225)),
    ({"backward": 0.3}, (0.143853, None, None, 0.300482)),
    ({"v": 0.7, "theta": 1, "slide": 1}, (0.164096, None, None, 0.256416)),
    (EVERYTHING, (0.075250, 0.178791, 0.189513, 0.199368)),
]
