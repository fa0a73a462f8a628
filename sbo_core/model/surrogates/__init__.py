"""The surrogates that a study can name, and the choice between them."""
