studies: [step_size]
step_size: {tau: [0.02], vs_n: {eps: 0.1, n: [16]}, vs_eps: {n: 16, eps: [0.1, 0.05]}, t_end: 0.04}
