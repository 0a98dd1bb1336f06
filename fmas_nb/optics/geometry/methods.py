"""The methods by which `Fiber` is made from a geometry."""

from __future__ import annotations

from typing import Any

from ...support.late import late


def _build(kind: str, length: Any, options: dict[str, Any], **arguments: Any) -> Any:
    return late("optics.geometry.fibers", "build")(kind, length, options, **arguments)


class ByGeometry:
    """In each method, `options` are arguments of `Fiber`, which take the place of the model's own.

    A size may vary along z, which gives a `Taper`: it is then a list of values at even steps, a dict from positions
    to values, or a function of z/length. `replace` takes the geometry's arguments too.
    """

    @staticmethod
    def step_index(
        length: Any,
        core_diameter: Any,
        *,
        na: Any = None,
        core: Any = None,
        cladding: Any = "silica",
        modes: Any = 1,
        **options: Any,
    ) -> Any:
        """A round core, by its exact HE11 mode. `cutoff` is the wavelength below which a second one is guided.

        `core` and `cladding` are materials: names such as "silica", "10 % GeO2", "ZBLAN", "As2S3" and "Si3N4", or
        whatever `Material` takes. With `na`, the core is the cladding's glass with n² raised by NA².
        `cladding="air"` makes a rod, by default of silica. A `core_diameter` that is a list, a dict by position or a
        function of z/length gives a `Taper`. `options` are arguments of `Fiber`, such as `loss` or `n2`.
        `modes` is the count of LP modes to carry, or a list of their numbers.

        >>> import fmas_nb as fm
        >>> rod = fm.Fiber.step_index("10 cm", core_diameter="2 um", cladding="air")
        >>> round(float(rod.dispersion.D("800 nm")), 2)
        63.51
        """
        sizes = {"core_diameter": core_diameter, "na": na, "core": core, "cladding": cladding}
        return _build("step_index", length, options | {"modes": modes}, **sizes)

    @staticmethod
    def graded_index(
        length: Any,
        core_diameter: Any,
        *,
        na: Any = None,
        core: Any = None,
        cladding: Any = "silica",
        modes: Any = 1,
        **options: Any,
    ) -> Any:
        """A round core with a parabolic profile. `na` or `core` holds on its axis; all else is as in `step_index`.

        The modes come in groups of 1, 2, 3, … with one β each, so 3, 6, 10 or 15 `modes` are whole groups.

        >>> import fmas_nb as fm
        >>> fiber = fm.Fiber.graded_index("1 m", core_diameter="50 um", na=0.2, modes=6)
        >>> fiber.modes.labels, round(float(fiber.a_eff_at(fm.units.frequency_of(1.55))))
        ((0, 1, 2, 3, 4, 5), 194)
        """
        sizes = {"core_diameter": core_diameter, "na": na, "core": core, "cladding": cladding}
        return _build("graded_index", length, options | {"modes": modes}, **sizes)

    @staticmethod
    def pcf(
        length: Any, pitch: Any, hole_diameter: Any = None, *, hole_ratio: Any = None, **options: Any
    ) -> Any:
        """Silica with a triangular lattice of air holes, one of them missing, by the fit of Saitoh and Koshiba.

        Give `hole_diameter`, or `hole_ratio`, which is that over `pitch`. It must lie from 0.2 to 0.8. A size that
        is a list, a dict by position or a function of z/length gives a `Taper`. `options` are arguments of `Fiber`.

        >>> import fmas_nb as fm
        >>> fiber = fm.Fiber.pcf("15 cm", pitch="2 um", hole_diameter="1.2 um")
        >>> round(float(fiber.dispersion.D("800 nm")), 2)
        -33.75
        """
        return _build("pcf", length, options, pitch=pitch, hole_diameter=hole_diameter, hole_ratio=hole_ratio)

    @staticmethod
    def capillary(
        length: Any, core_diameter: Any, *, gas: str, pressure: Any, temperature: Any = 293.15, **options: Any
    ) -> Any:
        """A silica tube full of "He", "Ne", "Ar", "Kr" or "Xe". A bare `pressure` is in bar, a `temperature` in K.

        A pair of pressures, at the entrance and the exit, is the gradient of a steady flow. That gives a `Taper`, as
        does a `core_diameter` that varies. `options` are arguments of `Fiber`, such as `loss=0`. A run warns when
        its light nears ionisation or self-focusing.

        >>> import fmas_nb as fm
        >>> tube = fm.Fiber.capillary("1 m", core_diameter="250 um", gas="Ar", pressure="1 bar")
        >>> fm.units.pretty(tube.loss_at(fm.units.frequency_of(0.8)), "loss")
        '615.2 dB/km'
        """
        sizes = {"core_diameter": core_diameter, "pressure": pressure}
        return _build("capillary", length, options, gas=gas, temperature=temperature, **sizes)

    @staticmethod
    def bulk(length: Any, material: Any = "silica", *, beam_diameter: Any = None, **options: Any) -> Any:
        """A window or plate of the thickness `length`. It is linear, unless it has a Gaussian beam's 1/e² diameter.

        `material` is a name, or whatever `Material` takes. `options` are arguments of `Fiber`.

        >>> import fmas_nb as fm
        >>> window = fm.Fiber.bulk("1 mm", "silica")
        >>> round(window.length * window.dispersion.beta2(fm.units.frequency_of(0.8)), 1)  # fs²
        36.2
        """
        return _build("bulk", length, options, material=material, beam_diameter=beam_diameter)
