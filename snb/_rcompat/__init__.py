"""R's random stream, rounding and probability floor, for the results that must equal R's."""
