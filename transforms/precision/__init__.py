"""Within-laboratory reproducibility, u(Rw), from control results and duplicates."""
