"""Running simulations: workers, clusters, licences, and the dispatcher that feeds them."""
