"""How long a fibre by geometry takes to make, and a taper to prepare for a run."""

import time
from statistics import median

import fmas_nb as fm

MAKERS = {
    "step index": lambda: fm.Fiber.step_index("1 m", "8.2 um", core="3.3 % GeO2"),
    "rod": lambda: fm.Fiber.step_index("1 m", "1 um", cladding="air"),
    "PCF": lambda: fm.Fiber.pcf("1 m", "2 um", "1.2 um"),
    "capillary": lambda: fm.Fiber.capillary("1 m", "250 um", gas="Ar", pressure="1 bar"),
    "gradient": lambda: fm.Fiber.capillary("1 m", "250 um", gas="Ar", pressure=(0, "1 bar")),
    "tapered rod": lambda: fm.Fiber.step_index("5 cm", [125, 2, 2, 125], cladding="air"),
}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


if __name__ == "__main__":
    pulse = fm.Pulse.gaussian(wavelength="800 nm", fwhm="100 fs", peak_power=1)
    for name, make in MAKERS.items():
        fm.simulate(pulse, fiber := make(), n_save=2)
        made = median(seconds(make) for _ in range(20))
        run = seconds(lambda fiber=fiber: fm.simulate(pulse, fiber, n_save=2))
        print(f"{name}: made in {1e3 * made:.1f} ms; a weak pulse passes in {run:.2f} s")
