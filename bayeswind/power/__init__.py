"""From speeds to power: turbines, air density, shear and variation within a time step."""
