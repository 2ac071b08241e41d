"""How far a run to an accuracy has come, although the number of its passes is not known."""

from gkdv.numerics.adaptive.policy import Policy

# After k replays, about this share to the power k^2 of the work is left.
SHARE_LEFT = 0.7


def progress(policy: Policy) -> tuple[float, str]:
    """Returns a guess at the share of the work that is done, and where the run stands."""
    attempt = policy.attempt
    before, after = (1 - SHARE_LEFT ** (k**2) for k in (attempt.replays - 1, attempt.replays))
    share = before + (after - before) * attempt.fine.t / policy.outlook.times[-1]
    run = attempt.pilot if attempt.is_piloting else attempt.fine
    return (
        share,
        f"pass {policy.lessons.passes - attempt.is_piloting}, t = {run.t:.6g}, n = {run.n}",
    )
