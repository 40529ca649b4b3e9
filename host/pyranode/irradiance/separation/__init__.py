"""The models that split GHI into diffuse and beam, with their coefficients."""
