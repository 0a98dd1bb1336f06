# conda env create -f environment.yml && conda activate fmas-nb, in the checkout.
name: fmas-nb
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.13
  - h5py>=3.11
  - openpyxl>=3.1
  - h5netcdf>=1.4
  - xarray>=2026.4
  - numba>=0.60
  - ducc0>=0.39
  - pint>=0.25.3
  - platformdirs>=4.0
  - psutil>=6.0
  - tqdm>=4.66
  - dask>=2024.12
  - distributed>=2024.12
  - cloudpickle>=3.0
  - threadpoolctl>=3.5
  - holoviews>=1.23
  - bokeh>=3.9
  - matplotlib>=3.10
  - pillow>=10.1
  - ipywidgets>=8.1
  - anywidget>=0.11
  - nbconvert>=7.17
  - jupyterlab>=4.5
  - voila>=0.5.13
  - nbgrader>=0.9.6
  - pytest>=8.2
  - pytest-xdist>=3.6.1
  - nbval>=0.11
  - hypothesis>=6.100
  - pip
  - pip:
      - playwright>=1.48
      - -e .
