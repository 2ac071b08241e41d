"""What theory predicts: breaking, and the contraction of implicit schemes."""
