"""The domain level: small languages in their users' own words, each of which lowers to the formalism."""
