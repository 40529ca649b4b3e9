import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyranode.irradiance.separation.adaptation import Adaptation
from pyranode.irradiance.separation.coefficients import shipped
from pyranode.irradiance.separation.split import FixedPointRows
from pyranode.station.site import Site
from pyranode_core import models
from pyranode_core.estimator import Estimator


@settings(max_examples=60)
@given(
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.sampled_from([1, 10, 60]),
    st.sampled_from(models.NAMES),
    st.integers(0, 2**32),
)
def test_the_host_makes_the_estimates_of_the_device(latitude, longitude, window, model, seed):
    random = np.random.default_rng(seed)
    site = Site(latitude=latitude, longitude=longitude, altitude=random.integers(-500, 9000))
    steps = random.choice([1, 2, 15, 121, 400, -30], 600, p=[0.95, 0.02, 0.01, 0.005, 0.01, 0.005])
    minutes = random.integers(16_000_000, 68_000_000) + np.cumsum(steps)
    ghi = (
        (np.cumsum(random.normal(0, random.choice([0.3, 2, 30, 300]), 600)) + 600) % 1500 - 50
    ).round(1)
    ghi[random.integers(0, 600, 20)] = random.choice([np.nan, 2500, 2500.1, -7999], 20)

    corrected = Adaptation(*random.choice([7000, 9600, 10417, 14000], 2).tolist())
    fitted = corrected.added_to(shipped()) if seed % 2 else shipped()
    measured = FixedPointRows(minutes, ghi, site, window)
    splits = [measured.split(name, fitted) for name in models.NAMES]
    device = Estimator(site.latitude_e6, site.longitude_e6, site.altitude_m, fitted, model, window)
    for i, (minute, value) in enumerate(zip(minutes.tolist(), ghi, strict=True)):
        made = device.update(minute, None if np.isnan(value) else round(value * 10))
        host = splits[models.NAMES.index(model)]
        assert (made, device.flags) == (host.valid[i], host.flags[i])
        if made:
            assert (device.kt_e4, device.mf_e4) == (host.kt_e4[i], host.mf_e4[i])
            assert device.sky == host.sky[i]
            assert list(device.dhi_dw) == [split.dhi_dw[i] for split in splits]
