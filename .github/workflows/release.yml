name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      matrix:
        # The older Ubuntu keeps the binary's glibc requirement low.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel]
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo xtask dist
      - name: Run the packages outside the checkout
        run: |
          cd "$(mktemp -d)"
          npm install --ignore-scripts "$GITHUB_WORKSPACE"/dist/*.tgz
          test "$(npx crosstie --version)" = "crosstie ${GITHUB_REF_NAME#v}"
          npx crosstie deploy
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.os }}
          path: dist/crosstie-*

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
      # Every platform packs the same main package, so one copy is kept.
      - run: mkdir dist && for folder in ubuntu-* macos-*; do cp "$folder"/* dist; done
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - name: Publish the binaries, and then the package that needs them
        run: |
          npm config set "$(npm config get registry | cut -d: -f2-):_authToken" "$NODE_AUTH_TOKEN"
          for package in ./dist/crosstie-cli-*.tgz "./dist/crosstie-${GITHUB_REF_NAME#v}.tgz"; do npm publish --access public "$package"; done
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
      - run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
