"""What is to be analysed: specimen, material, loading and model options."""
