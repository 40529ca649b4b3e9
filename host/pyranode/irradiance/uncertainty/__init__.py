"""The 90 % bounds of the split and of the light on a plane."""
