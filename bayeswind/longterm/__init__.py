"""The long-term wind rose and hourly series, which refine a posterior of the mean."""
