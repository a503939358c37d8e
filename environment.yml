# conda env create --file environment.yml
# The versions come from requirements.lock, so the two cannot disagree.
name: qmcrate
channels: [conda-forge]
dependencies:
  - python>=3.11 # on a Mac with an Intel CPU, add ,<3.14: its numba goes no further
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
