# Run `conda env create -f environment.yml` in this folder. `.ci/installs` tests it.
name: wakexr
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11  # the whole suite runs with this one
  # The compiled dependencies. Without the caps of pyproject.toml, pip would replace two of them.
  - llvmlite<0.51
  - matplotlib-base
  - netcdf4
  - numba<0.69
  - numpy
  - pandas
  - pyproj
  - pyyaml
  - scipy
  - shapely
  - zarr
  # Those of the extras that bring libraries of their own
  - h5py
  - pyogrio
  - python-eccodes
  - rasterio
  - pip
  - pip:
      - -e .[dev]  # pyproject.toml holds every dependency and its floor
