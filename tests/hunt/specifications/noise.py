"""The noise that an antenna hears, as the manual's page on receiving defines it.

Each function gives roots (R, K, N). The largest of their powers, over the incident power, is the figure.
"""

import numpy as np

from hunt.antenna import root_of
from hunt.sky import unit

_AMBIENT_K = 290.0


def _form(root):
    return root.conj().swapaxes(-1, -2) @ root


def temperature_roots(noise, antenna, mhz):
    incident = antenna.incident(mhz)
    if "covariance" in noise:
        # The output is the sum of w x, with no conjugate, so its power has the matrix transposed.
        measured = np.array(noise["covariance"]) @ [1, 1j]
        return (root_of(noise["receiver_k"] * measured.T) @ incident)[None]
    radiated = _form(antenna.radiated_root(mhz))
    zenith = tuple(unit(*noise.get("zenith", (0, 0))))
    skywards = radiated if antenna.ground else _form(antenna.radiated_root(mhz, zenith))
    heard = noise["sky_k"] * skywards + noise.get("ground_k", _AMBIENT_K) * (radiated - skywards)
    # NEC may radiate a little more than it accepts, but no loss is negative.
    accepted = np.array([*_form(antenna.accepted_roots(mhz)), radiated])
    lost = accepted - radiated + antenna.absorbed_form(mhz)
    totals = heard + _AMBIENT_K * lost + noise.get("receiver_k", 0) * _form(incident)
    return np.array([root_of(each) for each in totals])


def interference_roots(noise, antenna, domain, mhz):
    """Of the noise and the interferers together, over the signal that an isotropic antenna would have."""
    forms = _form(temperature_roots(noise, antenna, mhz)) / noise["receiver_k"]
    for source in noise.get("interferers", ()):
        toward = unit(*source["at"]) if isinstance(source["at"], list) else domain.direction(source["at"])
        forms = forms + 10 ** (source["inr_db"] / 10) * _form(antenna.fields(mhz, toward[None]))
    return np.array([root_of(each) for each in forms]) / 10 ** (noise.get("signal_snr_db", 0) / 20)
