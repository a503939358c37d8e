name: Newest dependencies
on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the earlier releases are tested too
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: make lock
      - run: bash .ci/run
      - run: make test-thorough
