"""From a model and a campaign to a site's wind resource, and tests of that answer."""
