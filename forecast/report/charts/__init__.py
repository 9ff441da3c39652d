"""What charts hold, their geometry, and pictures of them."""
