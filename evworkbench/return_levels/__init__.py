"""Return levels, return periods and risks, for any model of the exceedance rate."""
