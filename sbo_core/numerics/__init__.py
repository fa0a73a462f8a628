"""Array types, polytopes and gradient ascent. Nothing here knows of a study."""
