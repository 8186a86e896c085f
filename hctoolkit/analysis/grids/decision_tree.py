"""From what perturbations did to grid cells, to the circuit behind them. Widloski and Fiete (2015), Figure 5."""

from dataclasses import dataclass

import numpy as np

APERIODIC, PARTIALLY_PERIODIC, FULLY_PERIODIC = "aperiodic", "partially periodic", "fully periodic"
FEEDFORWARD, UNDECIDED = "feedforward", "undecided"
SOME_PERIODIC = "fully or partially periodic"

FEWEST_CELLS = 5
# Relative changes from the unperturbed recording.
PERIOD_FIXED, PERIOD_CHANGED, PERIOD_STRAINED = 0.05, 0.1, 1.0
RATE_CHANGED = 0.1
# Scrambling is the DRPS's width over that of unrelated phases.
PHASES_KEPT, PHASES_LOST = 0.25, 0.85


@dataclass(frozen=True, eq=False)
class Evidence:
    """One value for each perturbation, from the weakest to the strongest."""

    period_change: np.ndarray
    rate_change: np.ndarray
    scrambling: np.ndarray
    noise_floor: float  # the scrambling that measurement error alone would give


@dataclass(frozen=True)
class Verdict:
    architecture: str
    reason: str


def decide(evidence: Evidence) -> Verdict:
    measures = [*evidence.period_change, *evidence.rate_change, *evidence.scrambling, evidence.noise_floor]
    if not np.isfinite(measures).all():
        return Verdict(UNDECIDED, "The period or the relative phases could not be measured in every recording.")
    change = float(np.abs(evidence.period_change).max())
    if change < PERIOD_FIXED:
        return _with_a_fixed_period(evidence, change)
    if change < PERIOD_CHANGED:
        return Verdict(UNDECIDED, f"The tuning period changed by {change:.0%}, too little to tell. Perturb more.")
    verdict = _of_a_recurrent_circuit(evidence, change)
    opening = f"The tuning period changed by up to {change:.0%}, so the circuit integrates velocity itself. "
    return Verdict(verdict.architecture, opening + verdict.reason)


def _with_a_fixed_period(evidence: Evidence, change: float) -> Verdict:
    period, rates = f"The tuning period changed by no more than {change:.1%}", evidence.rate_change.max()
    if rates < RATE_CHANGED:
        return Verdict(UNDECIDED, f"{period} and the rates by {rates:.0%}: the perturbation may not have worked.")
    if evidence.scrambling.max() > PHASES_KEPT:
        return Verdict(UNDECIDED, f"{period}, yet the relative phases were not kept, which no architecture predicts.")
    return Verdict(
        FEEDFORWARD, f"{period} and relative phases were kept, though rates changed by {rates:.0%}: tuning is inherited."
    )


def _of_a_recurrent_circuit(evidence: Evidence, change: float) -> Verdict:
    if evidence.noise_floor > PHASES_KEPT / 2:
        return Verdict(UNDECIDED, "The relative phases are too uncertain to say more. Record for longer.")
    kept, lost = evidence.scrambling <= PHASES_KEPT, evidence.scrambling >= PHASES_LOST
    between = ~kept & ~lost
    if kept.all() and change < PERIOD_STRAINED:
        return Verdict(
            SOME_PERIODIC,
            "Relative phases were kept, as in a fully periodic network. A perturbation this weak cannot rule out a "
            "partially periodic one, which looks the same until it loses a bump. Perturb until the period doubles.",
        )
    if kept.all():
        return Verdict(
            FULLY_PERIODIC,
            "Relative phases were kept throughout. Only a partially periodic network that held all its bumps even "
            "so would look the same.",
        )
    if lost.all():
        return Verdict(
            UNDECIDED,
            "The weakest perturbation already scrambled the relative phases, so the pattern has several bumps, but "
            "a step cannot be told from a fast stretch. Add a weaker perturbation.",
        )
    if not between.any():
        return Verdict(PARTIALLY_PERIODIC, "Relative phases were either kept or scrambled: the pattern changes in steps.")
    if between.sum() >= 2 and evidence.scrambling[-1] > evidence.scrambling[0]:
        return Verdict(APERIODIC, "Relative phases shifted further with the perturbation: the pattern stretches gradually.")
    return Verdict(UNDECIDED, "Relative phases shifted, but neither steadily nor in a step. Add more strengths.")
