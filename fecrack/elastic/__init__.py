"""Linear elasticity of the specimens: elements, K, T-stress, compliance and weight functions."""
