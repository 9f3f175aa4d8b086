"""What `festo tune` prints."""

import math

from festo_driver.commissioning.identification import Fit
from festo_driver.commissioning.tuning import Proof
from festo_driver.config import Joint
from festo_driver.formats.userfiles import Section


def of_fit(fit: Fit, joint: Joint) -> str:
    pairs = sorted([(fit.time, fit.damping), (fit.belt_time, fit.belt_damping)], reverse=True)
    poles = [f"{1 / (math.tau * time):.1f} Hz, damping {each:.2f}" for time, each in pairs if time]
    limit = fit.acceleration_limit(joint)
    reached = joint.show(float(f"{limit:.3g}"), "/s²") if limit else "not reached"
    return "\n".join(
        [
            f"lag {fit.lag * 1e3:.2f} ms, velocity scale {fit.scale:.4f}, "
            f"residual {joint.show(fit.residual)} RMS",
            f"delay {fit.delay * 1e3:.1f} ms, response {' and '.join(poles)}, "
            f"lead {fit.zero * 1e3:.1f} ms",
            f"acceleration limit {reached}, friction {joint.show(fit.dead_band, '/s')}, "
            f"backlash {joint.show(fit.backlash)}",
        ]
    )


def summary(proof: Proof, joint: Joint) -> str:
    proposal = proof.proposal
    return (
        f"gain margin {proposal.gain_margin:.1f} dB, phase margin {proposal.phase_margin:.0f}°, "
        f"proved within {joint.show(proof.error)}, at up to {joint.show(proof.speed, '/s')}"
    )


def of_proof(proof: Proof, joint: Joint) -> str:
    """The lines after "proposed" are those of robot.yaml."""
    proposal = proof.proposal
    lines = [summary(proof, joint)]
    if proof.retreats:
        lines.append(f"the limits were lowered {proof.retreats} x, because quicker ones missed")
    changed = [key for key in ("planning", "hard") if dict(proposal.joint)[key] != dict(joint)[key]]
    for label, source in (("now", joint), ("proposed", proposal.joint)):
        lines += [f"{label:<9} {key}: {_flow(dict(source)[key])}" for key in ("gains", *changed)]
    lines.append(f"Put the proposed lines in place of {joint.name}'s, and restart the driver.")
    return "\n".join(lines)


def _flow(section: Section) -> str:
    """As YAML. It would take `1e-05` for text, so there are no exponents."""
    items = section.model_dump(exclude_defaults=True).items()
    return "{" + ", ".join(f"{key}: {_plain(value)}" for key, value in items) + "}"


def _plain(value: float) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.9f}".rstrip("0").removesuffix(".")
