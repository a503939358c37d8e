# conda env create --file environment.yml
# The versions come from requirements.lock, so the two cannot disagree.
name: qmcrate
channels: [conda-forge]
dependencies:
  - python>=3.11,<3.14 # the pins have wheels for these on every system, Intel Macs too
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
