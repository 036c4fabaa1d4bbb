"""How the attitude filter tells gravity from the acceleration of a body that travels."""
