"""Ways to find and improve designs. They use unproven estimates, and have no effect on the bound."""
