"""Von Mises materials with kinematic and isotropic hardening."""

import math
from dataclasses import dataclass

from fecrack.errors import InputError
from fecrack.problem.fields import Spec, choice, key, list_parser, pick, quantity, table_parser
from fecrack.problem.presets import PRESETS
from fecrack.reading.units import LENGTH, STRESS, to_number

#: The amplitude of plastic strain of the loop that gives a cyclically hardening material its flow stress. Assumed.
FLOW_STRAIN = 0.01
#: The growth over which a wedge builds up, in mm, unless a case states it. Tabernig's 359/SiC gives 0.17.
WEDGE_LENGTH = 0.2
#: In mm. Fitted wedges are about a micron high, so a higher one is a slip in its unit.
HIGHEST_WEDGE = 0.1


@dataclass(frozen=True)
class BackStress(Spec):
    """One Chaboche term: in uniaxial tension dα = (modulus − recall·α) dp."""

    modulus: float = quantity(STRESS, required=True, above=0)
    recall: float = quantity(default=0.0, at_least=0)


@dataclass(frozen=True)
class Material(Spec):
    """An elastic-plastic metal. `preset` names a stored one; other keys then override its values.

    Kinematic hardening is linear (`tangent_modulus`, the slope of the plastic line of the uniaxial
    curve; 0 is perfect plasticity) or Chaboche's (`back_stresses`). With plastic strain p the yield
    stress grows by isotropic_modulus·p + voce_stress·(1 − exp(−voce_rate·p)).

    The strip-yield model flows at `flow_stress`; failing that, at the mean of yield and
    `ultimate_stress`; failing that, at the `loop_stress`. `face_layer` is the thickness of rigid
    oxide or debris on each face of the grown crack, reached `face_layer_length` behind the tip.

    An equivalent wedge stands for rough faces. It builds up to `wedge_height` on each face over `wedge_length`, both
    from the notch and from `wedge_start` behind the tip. A contact pressure of `wedge_strength` crushes it for good;
    without that key, it gives way only as the metal beneath it yields.
    """

    modulus: float = quantity(STRESS, required=True, above=0)
    poisson: float = quantity(default=0.3, at_least=0, below=0.5)
    yield_stress: float = quantity(STRESS, required=True, above=0)
    tangent_modulus: float = quantity(STRESS, 0.0, at_least=0)
    back_stresses: tuple[BackStress, ...] = key(list_parser(table_parser(BackStress)), ())
    isotropic_modulus: float = quantity(STRESS, 0.0, at_least=0)
    voce_stress: float = quantity(STRESS, 0.0)
    voce_rate: float = quantity(default=0.0, at_least=0)
    ultimate_stress: float | None = quantity(STRESS, above=0)
    flow_stress: float | None = quantity(STRESS, above=0)
    face_layer: float = quantity(LENGTH, 0.0, at_least=0, at_most=0.1)
    preset: str | None = choice(tuple(PRESETS))
    face_layer_length: float = quantity(LENGTH, 0.01, above=0)
    wedge_height: float | None = quantity(LENGTH, at_least=0)
    wedge_length: float | None = quantity(LENGTH, at_least=0, at_most=20)
    wedge_start: float | None = quantity(LENGTH, at_least=0, at_most=20)
    wedge_strength: float | None = quantity(STRESS, above=0)

    @property
    def wedge_length_is_assumed(self) -> bool:
        """Whether there is a wedge, and it takes the default length."""
        return bool(self.wedge_height) and "wedge_length" not in self._stated

    @property
    def kinematic_terms(self) -> tuple[BackStress, ...]:
        """Every back stress, linear hardening being one without recall."""
        if not self.tangent_modulus:
            return self.back_stresses
        return (BackStress(self.modulus * self.tangent_modulus / (self.modulus - self.tangent_modulus)),)

    @property
    def strip_flow_stress(self) -> float:
        """σ0 of the strip-yield model."""
        if self.flow_stress is not None:
            return self.flow_stress
        if self.ultimate_stress is not None:
            return (self.yield_stress + self.ultimate_stress) / 2
        return self.loop_stress

    @property
    def loop_stress(self) -> float:
        """The peak of the stable loop at a plastic strain of ±`FLOW_STRAIN`, leaving out linear hardening.

        With Chaboche's or Voce's terms, the yield stress is only where the first loop begins to bend.
        """
        saturating = [term for term in self.back_stresses if term.recall]
        back_stress = sum(term.modulus / term.recall * math.tanh(term.recall * FLOW_STRAIN) for term in saturating)
        return self.yield_stress + self.voce_stress + back_stress

    @property
    def flows_at_loop_stress(self) -> bool:
        """Whether the strip-yield σ0 comes from the hardening terms."""
        return self.flow_stress is None and self.ultimate_stress is None and self.loop_stress != self.yield_stress

    def plane_modulus(self, plane_strain: bool) -> float:
        """E′, which is E in plane stress."""
        return self.modulus / (1 - self.poisson**2) if plane_strain else self.modulus

    def yield_stress_after(self, plastic_strain: float) -> float:
        """The radius of the yield surface after this much accumulated plastic strain."""
        voce = self.voce_stress * -math.expm1(-self.voce_rate * plastic_strain)
        return self.yield_stress + self.isotropic_modulus * plastic_strain + voce

    def _fill(self) -> None:
        if self.preset is None:
            return
        own_hardening = self._given("tangent_modulus", "back_stresses")
        for name, value in PRESETS[pick(self.preset, "preset", tuple(PRESETS))].keys.items():
            replaced = own_hardening and name in ("tangent_modulus", "back_stresses")
            if getattr(self, name) is None and not replaced:
                self._set(name, value)
        # A stronger temper of the preset's alloy has another ultimate stress too.
        inherited = None if "ultimate_stress" in self._stated else self.ultimate_stress
        if inherited and to_number(self.yield_stress, STRESS, "yield_stress") > inherited:
            self._set("ultimate_stress", None)

    def _check(self) -> None:
        if (height := self.wedge_height or 0.0) > HIGHEST_WEDGE:
            raise InputError("wedge_height", f"is {height:g} mm, and must be at most {HIGHEST_WEDGE:g}; bare numbers "
                             f'are in mm, so write "{height:g} um" if you mean that')  # fmt: skip
        if self.wedge_height and self.wedge_length is None:
            self._set("wedge_length", WEDGE_LENGTH)
        if self.wedge_length == 0 and not self.wedge_start:
            raise InputError("wedge_length", "is 0, and a wedge that is whole at the tip has no finite effect; give a "
                             "length, or set it back from the tip with wedge_start")  # fmt: skip
        if self.yield_stress >= self.modulus and self.modulus < 1000:
            raise InputError("modulus", f"{self.modulus:g} MPa is below the yield stress; bare numbers are in "
                             f'MPa, so write "{self.modulus:g} GPa" if you mean that')  # fmt: skip
        if self.ultimate_stress is not None and self.ultimate_stress < self.yield_stress:
            raise InputError("ultimate_stress", f"must be at least the yield stress, {self.yield_stress:g} MPa")
        if self.tangent_modulus >= self.modulus:
            raise InputError("tangent_modulus", f"must be below the modulus, {self.modulus:g} MPa")
        if self.tangent_modulus and self.back_stresses:
            raise InputError("tangent_modulus", "contradicts back_stresses; for linear hardening beside them, "
                             "add a back stress with recall = 0")  # fmt: skip
        if self.voce_stress and not self.voce_rate:
            raise InputError("voce_rate", "is missing; voce_stress has no effect without it")
        if self.voce_stress <= -self.yield_stress:
            raise InputError("voce_stress", "would soften the yield stress to nothing; make it less negative")
        if -self.voce_stress * self.voce_rate >= self.modulus / 2:
            raise InputError("voce_rate", "softens faster than the material can unload; lower it")
