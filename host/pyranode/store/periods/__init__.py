"""The site, planes, sensors and coefficients under which each stored row is read."""
