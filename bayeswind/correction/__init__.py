"""The long-term correction: from a campaign and any family's weather to a site's climate."""
