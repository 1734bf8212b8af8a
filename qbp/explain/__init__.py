"""What lies behind a hit: its alignment, its correlation curve, and its part out of the mix."""
