"""The classical evolutionary algorithm and its noise-aware parts."""
