"""The compartmental model of Lin et al. (2021): arrays in, arrays out."""
