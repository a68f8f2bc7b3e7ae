# Builds and tries the packages for both CPUs. A tag such as v1.2.3 also makes a draft release of them.
name: release
on:
  push:
    tags: ["v[0-9]*"]
  workflow_dispatch:
permissions:
  contents: read

jobs:
  packages:
    strategy:
      matrix:
        # The packages run on the glibc of these systems, and later ones.
        runner: [ubuntu-22.04, ubuntu-22.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: scripts/packages --output dist
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: ls dist/mofette_"${GITHUB_REF_NAME#v}"_*.deb
      - uses: actions/upload-artifact@v4
        with:
          name: packages-${{ runner.arch }}
          path: dist

  try:
    needs: packages
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: packages-${{ runner.arch }}
          path: dist
      - run: .ci/install dist tarball deb wheel
      - run: cp dist/*.tar.gz mofette.tar.gz
      - uses: ./
        with:
          tarball: mofette.tar.gz
          flags: --profile desktop
          run: vulkaninfo --summary

  publish:
    if: github.ref_type == 'tag'
    needs: try
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --repo "$GITHUB_REPOSITORY" --verify-tag
        env:
          GH_TOKEN: ${{ github.token }}
