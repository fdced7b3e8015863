"""Tables and plots that guide the choice of block size, threshold and run length."""
