"""Solving to an accuracy. docs/accuracy.md explains the method.

`solver` decides which pass comes next, and gives a `result`. It draws on:

- the problem: `sampling` resolves u0, `problem` rescales it, and `target` says what can be had;
- taking steps: `window_stepper` on a `grid`, `diagnostics` of a state, and the record of `passes`;
- choosing steps: `tolerances`, the `pilot` and its `replay`, and the limits that `free_waves`,
  `strong_waves` and `active_modes` set where no local error does;
- the estimate: `estimate`, `wave_audit` and `sensitivity`;
- the diagnosis of failure: `stopping`, `singularity`, `arrest`, `collapse_record` and `shock`.
"""
