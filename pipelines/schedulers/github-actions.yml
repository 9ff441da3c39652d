# Copy to .github/workflows/nightly.yml.
name: nightly
on:
  schedule:
    - cron: "30 8 * * *"
  workflow_dispatch:
concurrency: nightly
permissions:
  contents: read

jobs:
  forecast:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install ".[parquet]"
      # Alerts need the earlier nights. A cache can be evicted, so keep a lasting store elsewhere.
      - uses: actions/cache/restore@v4
        with:
          path: out/admissions
          key: store-${{ github.run_id }}
          restore-keys: store-
      - run: forecast nightly pipelines/admissions.toml
      # A failed region ends the step above with status 1, but the other regions are there.
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: out/admissions
          key: store-${{ github.run_id }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: site
          path: out/admissions
