"""Results where people use them. Each writer turns estimate messages into lines, as they arrive."""
