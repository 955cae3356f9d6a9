"""A whole mast or lidar: from its sensors to one clean profile."""
