"""Cases whose infectivity varies with their age of infection, and the well-mixed limit of their epidemic."""
