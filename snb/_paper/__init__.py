"""Algorithm 1 of Blanquero et al. (2021): dependence, clustering and the search among subsets."""
