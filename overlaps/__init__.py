"""The overlap table: the paper's b, S, V and γ, the vector coupling g, and its low-rank form."""
