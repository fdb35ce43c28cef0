# R CMD check on three systems, and the Rust tests on the least and the latest Rust.
# This workflow has not been run yet.
name: check

on: [push, pull_request]

permissions:
  contents: read

jobs:
  rust:
    strategy:
      matrix:
        toolchain: ["1.85", stable]
    runs-on: ubuntu-latest
    defaults:
      run:
        working-directory: src/rust
    steps:
      - uses: actions/checkout@v4
      - uses: r-lib/actions/setup-r@v2
      - run: rustup toolchain install ${{ matrix.toolchain }} --component clippy,rustfmt
      - run: rustup default ${{ matrix.toolchain }}
      - run: cargo test --locked --release --workspace
      - if: matrix.toolchain == 'stable'
        run: cargo fmt --all --check && cargo clippy --locked --workspace --all-targets -- -D warnings

  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
        shell: bash
      - if: runner.os == 'Windows'
        run: rustup target add x86_64-pc-windows-gnu
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck
          needs: check, parquet
      - uses: r-lib/actions/check-r-package@v2
