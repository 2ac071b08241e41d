"""What several studies share. xarray and matplotlib are imported only where they are used,
because the workflow imports every study each time it starts."""
